"""How much a stretch of sound favours each cell of a chart, in each key."""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, Ints
from scorefollow.follow.chart.constants import ChartConstants
from scorefollow.follow.chart.listening import ALL, ATTACK, BASS, FEATURES, TOP
from scorefollow.model.chart import CELLS, REST, Chart
from scorefollow.score.harmony import MAJOR_SCALE
from scorefollow.score.score import Chord


def _log_ratio(odds: Floats) -> Floats:
    return np.log(odds / odds.mean())


def _harmony(chord: Chord, scale: set[int], constants: ChartConstants) -> Floats:
    """A chord tone from outside the key displaces the key's tone beside it."""
    odds = np.ones(12)
    displaced = {(tone + step) % 12 for tone in set(chord.tones) - scale for step in (-1, 1)}
    odds[[*scale]] = constants.scale_tone
    odds[[*displaced & scale]] = np.sqrt(constants.scale_tone)
    odds[[*chord.tones]] = constants.chord_tone
    return constants.harmony_weight * _log_ratio(odds)


def _bass(chord: Chord, constants: ChartConstants) -> Floats:
    odds = np.ones(12)
    if chord.tones:
        odds[[*chord.tones]] = np.sqrt(constants.bass_root)
        odds[[chord.root, chord.bass]] = constants.bass_root
    return constants.bass_weight * _log_ratio(odds)


class Odds:
    """Cells with the same chord and melody note are of one class, and cells at one place in the beat share a pulse."""

    def __init__(self, chart: Chart, keys: Ints, constants: ChartConstants) -> None:
        pairs, classes = np.unique(np.stack([chart.kind, chart.melody]), axis=1, return_inverse=True)
        scale = {(step + chart.key[0] + 3 * chart.key[1]) % 12 for step in MAJOR_SCALE}
        weights = np.zeros((pairs.shape[1], 3, 12))
        for row, (kind, note) in zip(weights, pairs.T, strict=True):
            row[ALL // 12], row[BASS // 12] = (
                _harmony(chart.kinds[kind], scale, constants),
                _bass(chart.kinds[kind], constants),
            )
            if note != REST:
                row[TOP // 12] = constants.melody_weight * _log_ratio(1 + 5.0 * (np.arange(12) == note))
        turned = np.stack([np.roll(weights, key, axis=2) for key in keys])
        self._weights = np.ascontiguousarray(turned.reshape(-1, FEATURES - 1).T * HOP_SECONDS, np.float32)
        self._shape = len(keys), pairs.shape[1]
        self.phases = (chart.in_bar % CELLS).astype(np.uint32)
        self.classes = classes.ravel().astype(np.uint32)
        beat, off = constants.beat_odds, constants.offbeat_odds
        near = np.sqrt(beat)  # a cell is centred on its time, and an eighth may swing
        pulse = np.array([beat, near, 1.0, 1.0, off, off, 1.0, near])
        self._pulse = (constants.rhythm_weight * _log_ratio(pulse)).astype(np.float32)

    def of(self, heard: Floats) -> tuple[Floats, Floats]:
        """Factors by (row, key, class) and by (row, phase), for rows that are each the sum of some frames' features."""
        by_class = np.exp(heard[:, :ATTACK] @ self._weights).reshape(-1, *self._shape)
        return by_class, np.exp(heard[:, ATTACK:] * self._pulse)
