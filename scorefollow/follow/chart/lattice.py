"""A hidden Markov model of tempo, key and cell.

Each tempo is a row with a clock of its own. When it ticks, all of the row's probability moves on by one cell and
meets the evidence of the sound since its last tick. So no tempo has to divide the frame rate.
"""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, Ints, kernel
from scorefollow.follow.chart.constants import ChartConstants
from scorefollow.follow.chart.listening import FEATURES
from scorefollow.follow.chart.odds import Odds
from scorefollow.model.chart import CELLS, Chart

TEMPOS = np.geomspace(50, 280, 52)
_ANYWHERE = 0.2  # at the end of the form: the chance of going on with any section, such as the bridge
ON, STAYED, SKIPPED, SLOWER, FASTER, JUMPED, STRAYED = range(7)  # how a state was reached


class Move(NamedTuple):
    """How the best path reached each state of a row, at one tick."""

    row: int
    how: Ints  # (key, cell)
    whence: Ints  # for each key, the cell that a jump left
    best: tuple[int, int, int]  # the state that a stray path left


class Lattice:
    """`mass` is (tempo, key, cell). `prior` is the chance of each (tempo, key)."""

    def __init__(self, chart: Chart, tempos: Floats, keys: Ints, prior: Floats, constants: ChartConstants) -> None:
        self.tempos, self.keys, self._constants, self._prior = (
            tempos,
            keys,
            constants,
            (prior / prior.sum()).astype(np.float32),
        )
        self._odds, self.starts = Odds(chart, keys, constants), chart.starts
        self.ends = np.append(self.starts[1:], len(chart.kind)) - 1
        self._landing = np.full(len(self.starts), 0.5 / len(self.starts), np.float32)
        self._landing[0] += 0.5
        self.mass = np.zeros((len(tempos), len(keys), len(chart.kind)), np.float32)
        self.by_cell, self.by_key = self.mass.sum(axis=1), self.mass.sum(axis=2)
        self._spare = np.zeros_like(self.mass[0])
        seconds = 60 / tempos / CELLS
        self._paces = HOP_SECONDS / seconds
        self._strays = (constants.stray * seconds[:, None] / len(chart.kind) * self._prior).astype(np.float32)
        self._motions = [
            (
                self.starts,
                self.ends,
                self._landing,
                constants.slip * s / 2,
                constants.tempo_change * s / 2,
                constants.jump,
            )
            for s in seconds.tolist()
        ]
        self.clocks = np.zeros(len(tempos))  # the share of a cell that has passed in each row
        self._heard = np.zeros((len(tempos), FEATURES), np.float32)

    def begin(self, cell: int, share: float = 1.0) -> None:
        """Playing begins now, most likely in the bar at `cell`. What was believed before keeps the other share."""
        top, count = self._constants.from_the_top, self.mass.shape[2]
        entry = np.full(count, (1 - top) / 2 / count)
        entry[self.starts] += (1 - top) / 2 / len(self.starts)
        bar = np.arange(cell, min(cell + 6 * CELLS, count))
        entry[bar] += top / 2 * np.exp((cell - bar) / (3 * CELLS)) / (2.6 * CELLS)
        entry[cell] += top / 2
        self.mass *= (1 - share) / max(self.mass.sum(), 1e-30)
        self.mass += share * self._prior[:, :, None] * entry.astype(np.float32)
        self.by_cell, self.by_key = self.mass.sum(axis=1), self.mass.sum(axis=2)
        if share == 1:
            self.clocks[:], self._heard[:] = 0.5, 0

    def transpose(self, semitones: int) -> None:
        self.mass, self._prior = np.roll(self.mass, semitones, axis=1), np.roll(self._prior, semitones, axis=1)

    def hear(self, features: Floats, moves: list[Move] | None = None) -> None:
        """With `moves` it keeps the best path and not the sum, and appends a move for each tick."""
        self._heard += features
        self.clocks += self._paces
        rows = np.flatnonzero(self.clocks >= 1)
        self.clocks[rows] -= 1
        total, odds = float(self.by_key.sum()), self._odds
        if not 1e-4 < total < 1e4:
            for array in (self.mass, self.by_cell, self.by_key):
                array /= total
            total = 1.0
        for row, stray, by_class, by_phase in zip(
            rows.tolist(), self._strays[rows] * total, *odds.of(self._heard[rows]), strict=True
        ):
            if moves is None:
                _spread(self.mass, row, *self._motions[row], stray, self._spare)
            else:
                moves.append(self._move(row, stray))
            _weigh(
                self._spare, odds.classes, odds.phases, by_class, by_phase, row, self.mass, self.by_cell, self.by_key
            )
        self._heard[rows] = 0

    def _move(self, row: int, stray: Floats) -> Move:
        how, whence = np.empty(self._spare.shape, np.int8), np.empty(len(self.keys), np.int64)
        _choose(self.mass, row, *self._motions[row], stray, self._spare, how, whence)
        best_row, best_key = divmod(int(self.by_key.argmax()), len(self.keys))
        return Move(row, how, whence, (best_row, best_key, int(self.mass[best_row, best_key].argmax())))


@kernel
def _spread(
    mass: Floats,
    row: int,
    starts: Ints,
    ends: Ints,
    landing: Floats,
    slip: float,
    change: float,
    jump: float,
    stray: Floats,
    out: Floats,
) -> None:
    last = mass.shape[2] - 1
    on, slipped, changed = np.float32(1 - 2 * slip - 2 * change), np.float32(slip), np.float32(change)
    for key in range(mass.shape[1]):
        own, slower, faster = mass[row, key], mass[max(row - 1, 0), key], mass[min(row + 1, len(mass) - 1), key]
        new, floor = out[key], stray[key] + np.float32(1e-30)
        target, stay, step, skip, low, high = new[2:], own[2:], own[1:], own, slower[1:], faster[1:]
        for n in range(last - 1):
            target[n] = on * step[n] + slipped * (stay[n] + skip[n]) + changed * (low[n] + high[n]) + floor
        new[0], new[1] = floor + slipped * own[0], floor + on * own[0] + slipped * own[1]
        leaving = jump * own[ends].sum() + _ANYWHERE * own[last]
        for n in range(len(starts)):
            new[starts[n]] += leaving * landing[n]
        new[starts[0]] += (1 - _ANYWHERE) * own[last]


@kernel
def _choose(
    mass: Floats,
    row: int,
    starts: Ints,
    ends: Ints,
    landing: Floats,
    slip: float,
    change: float,
    jump: float,
    stray: Floats,
    out: Floats,
    how: Ints,
    whence: Ints,
) -> None:
    """`_spread` for the best path."""
    last = mass.shape[2] - 1
    for key in range(mass.shape[1]):
        own, slower, faster = mass[row, key], mass[max(row - 1, 0), key], mass[min(row + 1, len(mass) - 1), key]
        for n in range(last + 1):
            before = n - 1 if n > 0 else last
            best, way = stray[key] * 0.05 + 1e-30, STRAYED
            ways = (
                own[before],
                slip * own[n],
                slip * own[max(n - 2, 0)] * (n > 1),
                change * slower[before],
                change * faster[before],
            )
            for k, value in enumerate((np.float64(ways[0]), ways[1], ways[2], ways[3], ways[4])):
                if value > best:
                    best, way = value, k
            out[key, n], how[key, n] = best, way
        whence[key] = ends[np.argmax(own[ends])]
        leaving = jump * own[whence[key]]
        if _ANYWHERE * own[last] > leaving:
            whence[key], leaving = last, _ANYWHERE * own[last]
        for n in range(len(starts)):
            if leaving * landing[n] > out[key, starts[n]]:
                out[key, starts[n]], how[key, starts[n]] = leaving * landing[n], JUMPED


@kernel
def _weigh(
    spread: Floats,
    classes: Ints,
    phases: Ints,
    by_class: Floats,
    by_phase: Floats,
    row: int,
    mass: Floats,
    by_cell: Floats,
    by_key: Floats,
) -> None:
    pulse, sums = by_phase[phases], by_cell[row]
    sums[:] = 0
    for key in range(len(spread)):
        source, factors, target, total = spread[key], by_class[key], mass[row, key], np.float32(0)
        for n in range(len(target)):
            target[n] = factors[classes[n]]
        for n in range(len(target)):
            value = target[n] * source[n] * pulse[n]
            target[n] = value
            sums[n] += value
            total += value
        by_key[row, key] = total
