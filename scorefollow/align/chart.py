"""Offline alignment with a lead sheet: one pass to find the keys and tempos, then the best path among them."""

import numpy as np

from scorefollow.align.alignment import Alignment
from scorefollow.align.chart_path import aligned
from scorefollow.audio.ear.front_end import FrontEnd
from scorefollow.audio.ear.keys import KeyFrontEnd
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, Ints
from scorefollow.follow.chart import lattice as hmm
from scorefollow.follow.chart.constants import DEFAULTS, ChartConstants
from scorefollow.follow.chart.lattice import TEMPOS, Lattice
from scorefollow.follow.chart.listening import ALL, ATTACK, BASS, DELAY_FRAMES, FEATURES, Gate, features
from scorefollow.follow.chart.priors import prior
from scorefollow.model.chart import CELLS, Chart
from scorefollow.model.states import Timeline
from scorefollow.settings import Settings, tuning_offset

_MOST_BYTES = 300e6  # of remembered moves; beyond it the older half of the path is settled
_MARGIN = 4  # tempo rows either side of those that the first pass favoured
_CLOSING_ODDS = 10.0
Step = tuple[int, int, int]  # frame, key and cell


class ChartAligner:
    def __init__(
        self,
        chart: Chart,
        timeline: Timeline,
        settings: Settings,
        constants: ChartConstants = DEFAULTS,
        *,
        keyboard: bool = False,
    ) -> None:
        self._chart, self._timeline, self._constants = chart, timeline, constants
        self._prior = prior(chart, settings, constants)
        self.front_end = KeyFrontEnd() if keyboard else FrontEnd(tuning_offset(settings)[1])
        self._features: list[Floats] = []
        self._moved = 0

    def step(self, time: float, window: Floats) -> None:
        self.front_end.update(window)
        heard = np.zeros(FEATURES, np.float32)
        features(self.front_end.chances, heard)
        if self._moved:
            heard[:ATTACK] = np.roll(heard[:ATTACK].reshape(-1, 12), -self._moved, axis=1).ravel()
        self._features.append(heard)
        self._moved += self.front_end.moved

    def finish(self) -> Alignment:
        path = [step for first, last in self._passages() for step in self._best_path(first, last)]
        frames, keys, cells = np.array(path, int).reshape(-1, 3).T
        times = np.maximum(frames + 1 - DELAY_FRAMES, 0) * HOP_SECONDS
        shift = int(np.bincount(keys, minlength=1).argmax())
        return aligned(
            self._chart, self._timeline, len(self._features) * HOP_SECONDS, times, (cells + 0.5) / CELLS, shift
        )

    def _passages(self) -> list[tuple[int, int]]:
        """The spans of frames between long silences."""
        gate, passages = Gate(), []
        for frame, heard in enumerate(self._features):
            if gate.opens(heard):
                passages.append((frame, frame))
            elif gate.open and heard[ALL:BASS].sum() > 0.8:
                passages[-1] = passages[-1][0], frame
        return [(first, last) for first, last in passages if last - first > 100]

    def _survey(self, first: int, last: int) -> tuple[slice, Ints]:
        """The tempo rows and the keys that were favoured for a while, or at the end."""
        lattice = Lattice(self._chart, TEMPOS, np.arange(12), self._prior, self._constants)
        lattice.begin(0)
        votes = np.zeros_like(self._prior)
        for frame in range(first, last):
            lattice.hear(self._features[frame])
            if frame % 50 == 0:
                votes += lattice.by_key / lattice.by_key.sum()
        votes = votes / votes.sum() + lattice.by_key / lattice.by_key.sum()
        rows = np.flatnonzero(votes.sum(axis=1) > 0.02)
        return slice(max(rows[0] - _MARGIN, 0), rows[-1] + _MARGIN + 1), np.flatnonzero(votes.sum(axis=0) > 0.1)

    def _best_path(self, first: int, last: int) -> list[Step]:
        rows, keys = self._survey(first, last)
        lattice = Lattice(self._chart, TEMPOS[rows], keys, self._prior[rows][:, keys], self._constants)
        lattice.begin(0)
        moves: list[hmm.Move] = []
        frames: list[int] = []
        path: list[Step] = []
        for frame in range(first, last):
            lattice.hear(self._features[frame], moves)
            frames += [frame] * (len(moves) - len(frames))
            if len(moves) * lattice.mass[0].size > _MOST_BYTES:
                half = len(moves) // 2
                path += [step for step in _trace(lattice, moves, frames) if step[0] < frames[half]]
                del moves[:half], frames[:half]
        # Players mostly stop in a section's last bar, or on the next downbeat.
        closing = np.unique((lattice.ends[:, None] + np.arange(-4 * CELLS, CELLS)) % lattice.mass.shape[2])
        lattice.mass[:, :, closing] *= _CLOSING_ODDS
        return path + _trace(lattice, moves, frames)


def _trace(lattice: Lattice, moves: list[hmm.Move], frames: list[int]) -> list[Step]:
    row, key, cell = map(int, np.unravel_index(lattice.mass.argmax(), lattice.mass.shape))
    path, last = [], lattice.mass.shape[2] - 1
    for move, frame in zip(reversed(moves), reversed(frames), strict=True):
        if move.row != row:
            continue
        path.append((frame, int(lattice.keys[key]), cell))
        how = move.how[key, cell]
        before = cell - 1 if cell else last
        if how == hmm.STRAYED:
            row, key, cell = move.best
        else:
            cell = {hmm.STAYED: cell, hmm.SKIPPED: cell - 2, hmm.JUMPED: int(move.whence[key])}.get(how, before)
            row = min(max(row + int(how == hmm.FASTER) - int(how == hmm.SLOWER), 0), len(lattice.tempos) - 1)
    return path[::-1]
