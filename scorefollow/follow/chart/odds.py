"""How much a stretch of sound favours each cell of a chart, in each key and at each tempo."""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints
from scorefollow.follow.chart.constants import ChartConstants
from scorefollow.follow.chart.profiles import in_keys, profile
from scorefollow.follow.model.chart import CELLS, REST, Chart

_MELODY_ODDS = 6.0  # that the highest note is the written one, against any other


class Odds(NamedTuple):
    """Weights that take a frame's features to nats.

    Cells with the same harmony are of one class, and cells at one place in the beat have one phase.
    """

    harmony: Floats  # (chroma and bass, key × class)
    melody: Floats  # (top chroma, key × melody note)
    pulses: Floats  # (tempo, phase, attack and low attack)
    pairs: Ints  # (2, pair): each class and melody note that occur together
    cells: Ints  # each one's pair
    phases: Ints  # each cell's


def build_odds(chart: Chart, tempos: Floats, keys: Ints, constants: ChartConstants) -> Odds:
    kind = chart.kind
    harmonies = np.stack([kind, np.roll(kind, -CELLS // 2), kind != np.roll(kind, CELLS)])
    distinct, classes = np.unique(harmonies, axis=1, return_inverse=True)
    weights = np.array(
        [
            (1 - constants.anticipation) * profile(chart.kinds[now], chart.key, arriving=arriving)
            + constants.anticipation * profile(chart.kinds[soon], chart.key, arriving=arriving)
            for now, soon, arriving in distinct.T
        ]
    )
    tune = np.zeros((REST + 1, 1, 12))
    tune[:REST, 0] = np.log((1 + (_MELODY_ODDS - 1) * np.eye(12)) * 12 / (11 + _MELODY_ODDS))
    pairs, cells = np.unique(np.stack([classes.ravel(), chart.melody]), axis=1, return_inverse=True)
    return Odds(
        in_keys(weights * constants.harmony_weight * HOP_SECONDS, keys),
        in_keys(tune * constants.melody_weight * HOP_SECONDS, keys),
        np.array([_pulse(tempo, constants) * HOP_SECONDS for tempo in tempos], np.float32),
        np.ascontiguousarray(pairs, np.uint32),
        cells.ravel().astype(np.uint32),
        (chart.in_bar % CELLS).astype(np.uint32),
    )


def _pulse(tempo: float, constants: ChartConstants) -> Floats:
    """(phase, attack and low attack). The slower the beat, the more finely it is divided, and the more it swings."""
    spread = np.hypot(constants.timing_seconds * tempo / 60, 0.4 / CELLS)

    def near(place: float) -> Floats:
        distance = (np.arange(CELLS) / CELLS - place + 0.5) % 1 - 0.5
        return np.exp(-0.5 * (distance / spread) ** 2)

    offbeat = np.maximum(near(0.5), near(float(np.interp(tempo, [100, 280], [0.67, 0.56]))))
    sixteenths = np.interp(tempo, [80, 130], [constants.sixteenth, 0]) * (near(0.25) + near(0.75))
    between = np.maximum(constants.offbeat * offbeat, sixteenths)
    pulse = np.stack([near(0) + between, near(0) + between / 2], axis=1)
    return (pulse - pulse.mean(axis=0)) * [constants.attack_weight, constants.low_attack_weight]
