"""A hidden Markov model of tempo, key and cell.

Each tempo is a row with a clock of its own. When it ticks, all of the row's probability moves on by one cell and
meets the evidence of the sound since its last tick. So no tempo has to divide the frame rate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, Ints, kernel
from scorefollow.follow.chart.constants import ChartConstants
from scorefollow.follow.chart.listening import FEATURES
from scorefollow.follow.chart.odds import Odds
from scorefollow.model.chart import CELLS, Chart

TEMPOS = np.geomspace(50, 300, 56)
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
        self._periods = 60 / tempos / CELLS / HOP_SECONDS
        self.clocks = np.zeros(len(tempos))  # the share of a cell that has passed in each row
        self._heard = np.zeros((len(tempos), FEATURES), np.float32)
        self._in_bar = chart.in_bar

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
        constants = self._constants
        for row in self._ticks(features):
            seconds, total = self._periods[row] * HOP_SECONDS, float(self.by_key.sum())
            stray = constants.stray * seconds * total / self.mass.shape[2] * self._prior[row]
            motion = (
                self.starts,
                self.ends,
                self._landing,
                constants.slip * seconds / 2,
                constants.tempo_change * seconds / 2,
                constants.jump,
            )
            if moves is None:
                _spread(self.mass, row, *motion, stray, self._spare)
            else:
                how, whence = np.empty(self._spare.shape, np.int8), np.empty(len(self.keys), np.int64)
                _choose(self.mass, row, *motion, stray, self._spare, how, whence)
                best_row, best_key = divmod(int(self.by_key.argmax()), len(self.keys))
                moves.append(Move(row, how, whence, (best_row, best_key, int(self.mass[best_row, best_key].argmax()))))
            evidence = self._odds.classes, self._odds.phases, *self._odds.of(self._heard[row])
            _weigh(self._spare, *evidence, self.mass[row], self.by_cell[row], self.by_key[row])
            self._heard[row] = 0
            if not 1e-4 < total < 1e4:
                for array in (self.mass, self.by_cell, self.by_key):
                    array /= total

    def _ticks(self, features: Floats) -> Iterator[int]:
        self._heard += features
        self.clocks += 1 / self._periods
        for row in np.flatnonzero(self.clocks >= 1).tolist():
            self.clocks[row] -= 1
            yield row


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
    mass: Floats,
    by_cell: Floats,
    by_key: Floats,
) -> None:
    pulse = by_phase[phases]
    by_cell[:] = 0
    for key in range(len(mass)):
        source, factors, target, total = spread[key], by_class[key], mass[key], np.float32(0)
        for n in range(len(target)):
            target[n] = source[n] * factors[classes[n]] * pulse[n]
        for n in range(len(target)):
            by_cell[n] += target[n]
            total += target[n]
        by_key[key] = total
