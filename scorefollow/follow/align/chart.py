"""Offline alignment with a lead sheet: the follower finds the keys and tempos, and then the best path is taken."""

from dataclasses import replace

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints
from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Alignment
from scorefollow.follow.align.chart_path import PassageAligner, aligned
from scorefollow.follow.chart import lattice as hmm
from scorefollow.follow.chart.constants import DEFAULTS
from scorefollow.follow.chart.lattice import TEMPOS, Lattice
from scorefollow.follow.chart.listening import DELAY_FRAMES
from scorefollow.follow.chart.priors import prior
from scorefollow.follow.chart.tracker import ChartTracker
from scorefollow.follow.model.chart import CELLS, Chart
from scorefollow.follow.model.states import Timeline

_MOST_BYTES = 300e6  # of remembered moves; beyond it the older half of the path is settled
_MARGIN = 4  # tempo rows either side of those that the first pass favoured
_CLOSING_ODDS = 10.0
Step = tuple[int, int, int]  # frame, key and cell


class ChartAligner(PassageAligner):
    def __init__(self, chart: Chart, timeline: Timeline, settings: Settings, *, keyboard: bool = False) -> None:
        super().__init__(settings, keyboard=keyboard)
        self._chart, self._timeline, self._prior = chart, timeline, prior(chart, settings, DEFAULTS)
        self._tracker, self._fit = ChartTracker(chart, timeline, settings, keyboard=keyboard), np.zeros(2)

    def finish(self) -> Alignment:
        path = [step for first, heard in self.passages() for step in self._best_path(first, heard)]
        frames, keys, cells = np.array(path, int).reshape(-1, 3).T
        times, seconds = np.maximum(frames + 1 - DELAY_FRAMES, 0) * HOP_SECONDS, len(self.features) * HOP_SECONDS
        shift = int(np.bincount(keys, minlength=1).argmax())
        found = aligned(self._chart, self._timeline, seconds, times, (cells + 0.5) / CELLS, shift)
        return replace(found, doubtful=bool(self._fit[0] < DEFAULTS.least_fit * self._fit[1]))

    def _survey(self, features: Floats) -> tuple[slice, Ints]:
        """The tempo rows and the keys that the live follower favoured for a while, or at the end."""
        tracker, votes = self._tracker, np.zeros_like(self._prior)
        tracker.start_at(0)
        tracker.lattice.begin(0)
        for frame, heard in enumerate(features):
            tracker.follow(frame * HOP_SECONDS, heard)
            if frame % 50 == 0:
                votes += tracker.lattice.by_key / tracker.lattice.by_key.sum()
        self._fit += tracker.fit.sums
        votes = votes / votes.sum() + tracker.lattice.by_key / tracker.lattice.by_key.sum()
        rows = np.flatnonzero(votes.sum(axis=1) > 0.02)
        return slice(max(rows[0] - _MARGIN, 0), rows[-1] + _MARGIN + 1), np.flatnonzero(votes.sum(axis=0) > 0.1)

    def _best_path(self, first: int, features: Floats) -> list[Step]:
        rows, keys = self._survey(features)
        lattice = Lattice(self._chart, TEMPOS[rows], keys, self._prior[rows][:, keys], DEFAULTS)
        lattice.begin(0)
        moves: list[hmm.Move] = []
        frames: list[int] = []
        path: list[Step] = []
        for frame, heard in enumerate(features, first):
            moves += lattice.hear_best(heard)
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
