"""Offline alignment: the live follower with a much wider beam, read backwards from the end and repaired."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats
from scorefollow.base.events import Onset
from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Alignment, Passage
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.constants import DEFAULTS
from scorefollow.follow.default.paths import TRACE_LENGTH
from scorefollow.follow.default.recovery import AGE
from scorefollow.follow.default.tracker import DefaultTracker
from scorefollow.follow.own_sound import OwnSound
from scorefollow.follow.prepare.model import Model

_FITS = 0.4
_STRAY = 4  # a passage with fewer heard steps than this, between two jumps, was a mistake
_NEAR_FRAMES = 5
_SLIP_STEPS, _SLIP_FRAMES = 3, 200  # within these, a path that the slow belief began corrects the last, and is no jump

KEPT_EVERY = 4  # frames
_FITTING = 0.43  # the mean fit of attacks: between poor singers and other pieces
# The belief lets no path fade: hindsight may show that the unlikely twin of a passage was the one.
_WIDE = replace(DEFAULTS, beam=22.0, most_paths=500, guide_weight=0.0)


class Visit(NamedTuple):
    step: int
    frame: float  # from 1
    heard: bool
    shift: int


class History:
    def __init__(self, beam: Beam) -> None:
        self._beam, self._saved_at = beam, 0
        self._entries: dict[int, tuple[Visit, int]] = {}

    def keep(self) -> None:
        """Call after every frame: before the ring comes round, it saves what the living paths descend from."""
        traced = int(self._beam.counts["traced"][0])
        if traced - self._saved_at > TRACE_LENGTH // 2:
            self._saved_at = traced
            self._save()

    def best(self) -> list[Visit]:
        self._save()
        visits, trace = [], int(self._beam.paths["trace"][self._beam.counts["best"][0]])
        while trace >= 0:
            visit, trace = self._entries[trace]
            visits.append(visit)
        return visits[::-1]

    def _save(self) -> None:
        for trace in self._beam.paths["trace"][: self._beam.counts["paths"][0]].tolist():
            while trace >= 0 and trace not in self._entries:
                step, frame, parent, attack, shift = self._beam.trace[trace % TRACE_LENGTH].item()
                self._entries[trace] = Visit(step, frame, attack > 0, shift), parent
                trace = parent


def _passages(visits: Sequence[Visit]) -> list[list[Visit]]:
    passages: list[list[Visit]] = []
    for visit in visits:
        passage = passages[-1] if passages else []
        slip = visit.step - passage[-1].step if passage and visit.frame - passage[-1].frame < _SLIP_FRAMES else math.inf
        while -_SLIP_STEPS < slip <= 0 and len(passage) > 1 and passage[-1].step >= visit.step:
            passage.pop()
        steps = visit.step - passage[-1].step if passage and visit.frame > passage[-1].frame else 0
        if steps == 1 or (steps > 1 and slip <= _SLIP_STEPS):
            last, pace = passage[-1], (visit.frame - passage[-1].frame) / steps
            passage += [Visit(last.step + n, last.frame + n * pace, False, last.shift) for n in range(1, steps)]
            passage.append(visit)
        else:
            passages.append([visit])
    return passages


class Repairer:
    """`attacks` are each one's frame and pitches, in order."""

    def __init__(self, chain: Chain, attacks: Sequence[tuple[int, Floats]]) -> None:
        self._chain, self._attacks = chain, attacks
        self._frames = [frame for frame, _ in attacks]

    def repair(self, visits: Sequence[Visit]) -> list[list[Visit]]:
        """Passages of consecutive steps."""
        passages = _passages(visits)
        repaired: list[list[Visit]] = []
        heard = [passage for passage in passages if sum(visit.heard for visit in passage) >= _STRAY]
        for passage in heard or passages[-1:]:
            self._extend_back(passage, repaired[-1] if repaired else [])
            while repaired and not self._cut(repaired[-1], passage[0]):
                repaired.pop()
            if not (repaired and self._bridge(repaired[-1], passage)):
                repaired.append(passage)
        return repaired

    def _fit(self, step: int, shift: int, pitches: Floats) -> float:
        rows = np.clip(self._chain.pitches(step, "chord") + shift, 0, len(pitches) - 1)
        return float(pitches[rows].sum() / math.sqrt(len(rows) * (pitches @ pitches + 0.01)))

    def _stretch(self, visits: Sequence[Visit]) -> float:
        frames = self._chain.steps["frames"]
        return float(np.median([(b.frame - a.frame) / frames[a.step] for a, b in pairwise(visits)] or [1.0]))

    def _extend_back(self, passage: list[Visit], before: list[Visit]) -> None:
        """Give `passage` the earlier attacks that fit its earlier steps better than they fit the one before."""
        stretch, found, gain, best = self._stretch(passage[:12]), [passage[0]], 0.0, (0.0, 1)
        while found[-1].step > 0 and gain > best[0] - 1.0 and len(found) < 64:
            step, later, _, shift = found[-1]._replace(step=found[-1].step - 1)
            gap = max(self._chain.steps["frames"][step] * stretch, 2.0)
            first, last = (bisect_left(self._frames, later - span) for span in (2.5 * gap + 10, 0.4 * gap))
            fit, frame, pitches = max(
                (
                    (self._fit(step, shift, p) - 0.3 * abs(math.log((later - f) / gap)), float(f), p)
                    for f, p in self._attacks[first:last]
                ),
                key=lambda candidate: candidate[0],
                default=(0.0, later - gap, None),
            )
            if frame < 1:
                break
            rivals = [v for v in before[-80:] if abs(v.frame - frame) < _NEAR_FRAMES and pitches is not None]
            gain += fit - max([_FITS, *(self._fit(v.step, v.shift, pitches) for v in rivals if pitches is not None)])
            found.append(Visit(step, frame, fit > _FITS, shift))
            best = max(best, (gain, len(found)))
        passage[:1] = found[: best[1]][::-1]

    @staticmethod
    def _cut(passage: list[Visit], following: Visit) -> bool:
        """End `passage` at its last heard step before `following`. Returns whether any of it is left."""
        while passage and (passage[-1].frame > following.frame - _NEAR_FRAMES or not passage[-1].heard):
            passage.pop()
        return bool(passage)

    def _bridge(self, passage: list[Visit], following: list[Visit]) -> bool:
        """Join two passages if the steps between them fit the time between them: they were played, and not followed."""
        while (
            len(passage) > 1
            and 0 <= passage[-1].step - following[0].step < 3
            and following[0].frame - passage[-1].frame < 50
        ):
            passage.pop()
        last, first = passage[-1], following[0]
        marked = np.cumsum(self._chain.steps["frames"][last.step : first.step])
        if not len(marked):
            return False
        ratio = (first.frame - last.frame) / marked[-1] / self._stretch(passage[-12:])
        if len(marked) > 1 and not 0.5 < ratio < 4:
            return False
        frames = last.frame + (first.frame - last.frame) * marked[:-1] / marked[-1]
        passage += [Visit(step, frame, False, last.shift) for step, frame in enumerate(frames.tolist(), last.step + 1)]
        passage += following
        return True


class Aligner:
    """With `keep_frames`, `frames` collects the spectra that bases are learned from."""

    def __init__(self, model: Model, settings: Settings, *, keyboard: bool = False, keep_frames: bool = False) -> None:
        self._model, self._keep_frames = model, keep_frames
        self._tracker = DefaultTracker(model, settings, OwnSound(), _WIDE, keyboard=keyboard)
        self._history = History(self._tracker.beam)
        self._attacks: list[tuple[int, Floats]] = []
        self._count, self._fits = 0, 0.0
        self.frames: list[Floats] = []

    def step(self, time: float, window: Floats) -> None:
        tracker = self._tracker
        tracker.listen(time, window)
        self._history.keep()
        self._count += 1
        if tracker.recovery.attacks.just_heard:
            self._attacks.append((self._count - AGE, tracker.recovery.attacks.pitches.copy()))
            self._fits += tracker.recovery.fit
        if self._keep_frames and self._count % KEPT_EVERY == 0:
            self.frames.append(tracker.front_end.frame.astype(np.float16))

    def finish(self) -> Alignment:
        seconds, visits = self._count * HOP_SECONDS, self._history.best()
        passages = Repairer(self._tracker.chain, self._attacks).repair(visits) if visits else []
        limits = [_time(passage[0]) for passage in passages[1:]] + [seconds]
        return Alignment(
            self._model.score,
            seconds,
            [*map(self._passage, passages, limits)],
            doubtful=self._fits < _FITTING * len(self._attacks),
        )

    def _passage(self, visits: list[Visit], limit: float) -> Passage:
        timeline, steps = self._model.timeline, self._tracker.chain.steps[[visit.step for visit in visits]]
        times, lengths = np.array([*map(_time, visits)]), steps["frames"] * HOP_SECONDS
        stretch = float(np.median(np.diff(times[-5:]) / lengths[-5:-1])) if len(visits) > 1 else 1.0
        end = max(min(times[-1] + lengths[-1] * stretch, limit), times[-1] + 1e-3)
        knots = np.append(steps["quarter"], steps["quarter"][-1] + steps["quarters"][-1])
        heard = {int(onset): visit.heard for onset, visit in zip(steps["onset"], visits, strict=True)}
        indices = range(steps["onset"][0], steps["onset"][-1] + 1)
        quarters = timeline.onset_quarter[indices]
        played = np.interp(quarters, knots, np.append(times, end))
        onsets = [
            Onset(time, time, quarter, timeline.onset_pitches[index], heard.get(index, False))
            for index, time, quarter in zip(indices, played.tolist(), quarters.tolist(), strict=True)
        ]
        shifts = [visits[n].shift for n in np.searchsorted(knots, quarters, "right") - 1]
        return Passage(np.append(played, end), np.append(quarters, knots[-1]), onsets, shifts)


def _time(visit: Visit) -> float:
    return max(visit.frame - 0.5, 0.0) * HOP_SECONDS
