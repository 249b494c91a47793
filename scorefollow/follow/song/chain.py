"""A hidden semi-Markov model of key, chord, pace, and how long the chord has lasted."""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints, kernel
from scorefollow.follow.chart.listening import ALL, ATTACK, TOP
from scorefollow.follow.chart.profiles import in_keys, profile
from scorefollow.follow.model.chart import Chart
from scorefollow.follow.song.constants import SongConstants
from scorefollow.follow.song.order import Order

TICK_FRAMES = 6
TICK_SECONDS = TICK_FRAMES * HOP_SECONDS
AGES = 128  # ticks. The last stands for all later ones
PACES = np.geomspace(1.3, 3.4, 13)  # seconds a bar

_LENGTHS = {0.25: 0.05, 0.5: 0.27, 0.75: 0.03, 1: 0.42, 1.5: 0.03, 2: 0.14, 3: 0.02, 4: 0.04}  # in bars, and how often
_FREE_SECONDS, _FREE_SPREAD = 1.8, 0.9  # the median of other lengths, and the spread of their logarithm
_LONGEST_HOLD = 4.0  # seconds: the mean of what remains of a chord that has reached the last age
_ANY_PACE = 0.01  # at a change of chord: the chance of a new tempo altogether
_NEGLIGIBLE = 1e-13  # of the total: a chord in a key with less is dropped, which saves most of the work


def lengths(constants: SongConstants) -> Floats:
    """(pace, age): the chance of lasting for one tick more than that age."""
    seconds = (np.arange(AGES) + 1) * TICK_SECONDS

    def log_normal(median: Floats | float, spread: Floats | float) -> Floats:
        return np.exp(-0.5 * (np.log(seconds / median) / spread) ** 2) * TICK_SECONDS / (2.507 * spread * seconds)

    medians = [(PACES[:, None] * bars, share) for bars, share in _LENGTHS.items()]
    metric = sum(share * log_normal(m, np.hypot(constants.length_spread, TICK_SECONDS / m)) for m, share in medians)
    return (1 - constants.free_lengths) * metric + constants.free_lengths * log_normal(_FREE_SECONDS, _FREE_SPREAD)


class ChordEvidence:
    """What a tick's frames say of each chord, and of a change."""

    def __init__(self, chart: Chart, constants: SongConstants) -> None:
        weights = np.array([profile(chord, chart.key) for chord in chart.kinds])
        self._weights = in_keys(weights * constants.harmony_weight * HOP_SECONDS, np.arange(12))
        self._attack_weight = constants.attack_weight

    def of(self, frames: Floats) -> tuple[Floats, float]:
        """Nats by (key, kind), and for a change."""
        attack = self._attack_weight * (float(frames[:, ATTACK].max()) - 1)
        return (frames[:, ALL:TOP].sum(axis=0) @ self._weights).reshape(12, -1), attack


class _Model(NamedTuple):
    kinds: Ints
    following: Floats
    hazards: Floats  # (pace, age): the chance of ending now
    drift: Floats  # (pace, next pace)


class ChordChain:
    """`chances` is (key, chord), and sums to about one."""

    def __init__(self, order: Order, keys: Floats, constants: SongConstants) -> None:
        self._keys = keys
        chances = lengths(constants)
        hazards = chances / np.maximum(1 - chances.cumsum(axis=1) + chances, chances + 1e-3)
        hazards[:, -1] = TICK_SECONDS / _LONGEST_HOLD
        self._soon = np.minimum(hazards * constants.lead_seconds / TICK_SECONDS, 1).astype(np.float32).ravel()
        steps = abs(np.arange(len(PACES))[:, None] - np.arange(len(PACES)))
        drift = (constants.pace_change / 2) ** steps + _ANY_PACE / len(PACES)
        drift /= drift.sum(axis=1, keepdims=True)
        self._model = _Model(order.kinds, order.following, hazards.astype(np.float32), drift.astype(np.float32))
        self.mass = np.zeros((12, len(order.kinds), len(PACES), AGES), np.float32)
        self.chances = np.zeros(self.mass.shape[:2], np.float32)
        self._entering = np.zeros(self.mass.shape[:3], np.float32)
        self._strays = (constants.stray * TICK_SECONDS / len(PACES) * np.outer(keys, order.openings)).astype(np.float32)

    def begin(self, entry: Floats, keys: Floats | None = None) -> None:
        """A chord begins now, each with its chance."""
        self.chances[:] = np.outer(self._keys if keys is None else keys, entry / entry.sum())
        self.mass[:] = 0
        self.mass[:, :, :, 0] = self.chances[:, :, None] / len(PACES)

    def by_chord(self) -> Floats:
        """The chance of each a moment from now, which makes up for the delay in hearing."""
        key = self.chances.sum(axis=1).argmax()
        chances, ending = self.chances.sum(axis=0), self.mass[key].reshape(-1, len(self._soon))[:-1] @ self._soon
        chances[:-1] -= ending
        chances[1:] += ending
        return chances / chances.sum()

    def tick(self, harmony: Floats, change: float) -> None:
        self._entering[:] = self._strays[:, :, None]
        factors = np.exp(harmony - harmony.max())
        _advance(self.mass, self.chances, self._entering, self._model, factors, float(np.exp(change)))


@kernel
def _advance(mass: Floats, chances: Floats, entering: Floats, model: _Model, factors: Floats, struck: float) -> None:
    keys, count, paces, _ = mass.shape
    leaving, hazards = np.zeros(paces, np.float32), model.hazards
    for key in range(keys):
        for chord in range(count):
            if chances[key, chord] == 0:
                continue
            leaving[:] = 0
            for pace in range(paces):
                ending, own, hazard = np.float32(0), mass[key, chord, pace], hazards[pace]
                for age in range(AGES):
                    ending += own[age] * hazard[age]
                for later in range(paces):
                    leaving[later] += ending * struck * model.drift[pace, later]
            for later in range(count):
                if model.following[chord, later] > 0:
                    for pace in range(paces):
                        entering[key, later, pace] += model.following[chord, later] * leaving[pace]
    total = np.float32(0)  # near enough: it is only to keep the numbers in range
    for key in range(keys):
        for chord in range(count):
            total += chances[key, chord] * factors[key, model.kinds[chord]]
    aged = np.empty(AGES, np.float32)
    for key in range(keys):
        for chord in range(count):
            factor, held = factors[key, model.kinds[chord]] / total, np.float32(0)
            if (chances[key, chord] + entering[key, chord].sum()) * factor < _NEGLIGIBLE:
                if chances[key, chord] > 0:
                    mass[key, chord], chances[key, chord] = 0, 0
                continue
            for pace in range(paces):
                own, hazard = mass[key, chord, pace], hazards[pace]
                for age in range(AGES):
                    aged[age] = own[age] * (np.float32(1) - hazard[age]) * factor + np.float32(1e-25)
                    held += aged[age]
                own[0], older = entering[key, chord, pace] * factor, own[1:]
                for age in range(AGES - 1):
                    older[age] = aged[age]
                own[-1] += aged[-1]
                held += own[0]
            chances[key, chord] = held
