"""Learning a profile from aligned takes."""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import BINS
from scorefollow.base.compiled import Floats
from scorefollow.follow.align.aligner import KEPT_EVERY
from scorefollow.follow.align.alignment import Alignment, Passage
from scorefollow.follow.default.chain import build_chain
from scorefollow.follow.model.instruments import moved
from scorefollow.follow.model.profile import Profile, digest_notes, state_name
from scorefollow.follow.model.profile_fit import marked_tempos
from scorefollow.follow.model.states import REST
from scorefollow.follow.papers.mooring_2015.anls import BasisLearner
from scorefollow.follow.prepare.model import Model

_HEARING_SECONDS = 0.04  # by which a frame lags the sound
_PRIOR_FRAMES = 8  # that the synthesized basis counts for
_JITTER_SECONDS = 0.02
_USUAL = 0.12  # how much notes' log lengths differ by the player's habit, and
_CHANCE = 0.07  # from take to take
_PAUSE = 1.6  # a note longer than this log stretch was a stop


class Rehearsal:
    def __init__(self, model: Model, beta: float) -> None:
        self._model = model
        chain = build_chain(model)
        self._steps = chain.steps[: chain.length]
        self._learner = BasisLearner(len(model.bases), BINS, beta)
        self._heard = np.zeros(len(model.bases))
        self._tempos: list[float] = []
        self._keys: list[float] = []  # of each take, in semitones above the score
        self._deviations: dict[int, list[float]] = defaultdict(list)

    def add(self, alignment: Alignment, frames: Sequence[Floats]) -> None:
        self._keys.append(float(np.median([shift for passage in alignment.passages for shift in passage.shifts])))
        for passage in alignment.passages:
            self._time(passage)
            self._listen(passage, frames)

    def profile(self) -> Profile:
        model, count = self._model, len(self._steps)
        overall = float(np.mean(self._tempos or [0.0]))
        stretches, spreads = np.full(count, overall), np.zeros(count)
        for step, found in self._deviations.items():
            # Shrink towards even time: little where the takes agree on something large, as at a fermata.
            mean, noise = (
                float(np.median(found)),
                _CHANCE**2 + (_JITTER_SECONDS / HOP_SECONDS / self._steps["frames"][step]) ** 2,
            )
            variance = (noise + len(found) * np.var(found)) / len(found)
            habit = _USUAL**2 + mean**2 / 2
            stretches[step] += mean * habit / (habit + variance / len(found))
            spreads[step] = np.sqrt(max(np.var(found) - noise, 0.0))
        # Resonances do not move with the key, so takes in different keys have no sound in common.
        rows = np.flatnonzero(self._heard * (np.ptp(self._keys) <= 1))
        share = (self._heard / (self._heard + _PRIOR_FRAMES))[rows, None]
        bases = share * _unit(self._learner.bases()[rows]) + (1 - share) * _unit(model.bases[rows])
        states = json.dumps([json.loads(state_name(model.timeline.states[row])) for row in rows])
        timing = self._steps["quarter"].copy(), stretches, spreads
        identity = model.score.title, digest_notes(model.timeline), len(self._keys)
        return Profile(*identity, *timing, states, bases.astype(np.float32), marked_tempos(model.score, timing[0]))

    def _time(self, passage: Passage) -> None:
        steps = self._steps
        first, last = np.searchsorted(steps["quarter"], [passage.quarters[0], passage.quarters[-2] + 1e-9])
        played = np.diff(np.interp(steps["quarter"][first:last], passage.quarters, passage.times))
        if len(played) < 4:
            return
        stretches = np.log(np.maximum(played, 1e-3) / HOP_SECONDS / steps["frames"][first : last - 1])
        self._tempos.append(float(np.median(stretches)))
        for step, deviation in enumerate((stretches - self._tempos[-1]).tolist(), first):
            if abs(deviation) < _PAUSE:
                self._deviations[step].append(deviation)

    def _listen(self, passage: Passage, frames: Sequence[Floats]) -> None:
        timeline = self._model.timeline
        times = (np.arange(len(frames)) + 1) * KEPT_EVERY * HOP_SECONDS - _HEARING_SECONDS
        rows = np.flatnonzero((times > passage.times[0]) & (times < passage.times[-1]))
        seconds = self._model.score.tempo_map.seconds(np.interp(times[rows], passage.times, passage.quarters))
        states = timeline.segment_state[np.maximum(np.searchsorted(timeline.segment_seconds, seconds) - 1, 0)]
        rows, states = rows[states != REST], states[states != REST]
        shifts = np.array(passage.shifts)[np.searchsorted(passage.times, times[rows]) - 1]
        for shift in set(shifts.tolist()):
            chosen = np.flatnonzero(shifts == shift)
            for piece in np.array_split(chosen, 1 + len(chosen) // 4096):
                self._learner.learn(
                    moved(np.array([frames[row] for row in rows[piece]], np.float32), -shift), states[piece]
                )
        self._heard += np.bincount(states, minlength=len(self._heard))


def _unit(rows: Floats) -> Floats:
    return rows / rows.sum(axis=1, keepdims=True)
