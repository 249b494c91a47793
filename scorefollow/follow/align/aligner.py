"""Offline alignment: the live follower with a much wider beam, read backwards from the end and repaired."""

from dataclasses import replace

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats
from scorefollow.base.events import Onset
from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Alignment, Run
from scorefollow.follow.align.history import History, Visit
from scorefollow.follow.align.repair import Repairer
from scorefollow.follow.default.attacks import AGE
from scorefollow.follow.default.constants import DEFAULTS
from scorefollow.follow.default.tracker import DefaultTracker
from scorefollow.follow.own_sound import OwnSound
from scorefollow.follow.prepare.model import Model

KEPT_EVERY = 4  # frames
_FITTING = 0.43  # the mean fit of attacks: between poor singers and other pieces
# The belief lets no path fade: hindsight may show that the unlikely twin of a passage was the one.
_WIDE = replace(DEFAULTS, beam=22.0, most_paths=500, guide_weight=0.0)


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
        runs = Repairer(self._tracker.chain, self._attacks).repair(visits) if visits else []
        limits = [_time(run[0]) for run in runs[1:]] + [seconds]
        return Alignment(
            self._model.score,
            seconds,
            [*map(self._run, runs, limits)],
            doubtful=self._fits < _FITTING * len(self._attacks),
        )

    def _run(self, visits: list[Visit], limit: float) -> Run:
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
        return Run(np.append(played, end), np.append(quarters, knots[-1]), onsets, shifts)


def _time(visit: Visit) -> float:
    return max(visit.frame - 0.5, 0.0) * HOP_SECONDS
