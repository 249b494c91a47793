"""Key states in the form of the ear's verdict, so that a keyboard is followed as a microphone is."""

import numpy as np

from scorefollow.audio.ear.network import AGE_EDGES, CLASSES, HELD, SILENT
from scorefollow.audio.spectrum import BINS, LOWEST_PITCH, PITCHES
from scorefollow.base.compiled import Floats

KEYS, ROW_RATE = 128, 100
DOWN, STRUCK = 1, 2  # and 0 for up

_SPREAD_FRAMES = 2.0  # the notes of a chord are not struck together
_OLD = AGE_EDGES[-1] + 4


def _verdicts() -> Floats:
    """(CLASSES, age), and a last column for a key that is up."""
    ages = np.arange(_OLD + 10)
    table = np.zeros((CLASSES, _OLD + 2), np.float32)
    for age in range(_OLD + 1):
        weights = np.exp(-abs(ages - age) / _SPREAD_FRAMES)
        table[: HELD + 1, age] = np.bincount(np.searchsorted(AGE_EDGES, ages, "right"), weights / weights.sum())
    table[SILENT, -1] = 1
    return table


class KeyFrontEnd:
    spectral, moved = False, 0

    def __init__(self) -> None:
        self._verdicts, self._ages = _verdicts(), np.full(PITCHES, _OLD)
        self.chances = np.zeros((CLASSES, PITCHES), np.float32)
        self.frame = self.bands = np.ones(BINS, np.float32)

    def update(self, row: Floats) -> None:
        keys = row[LOWEST_PITCH : LOWEST_PITCH + PITCHES].copy()
        low = np.arange(LOWEST_PITCH - 12, LOWEST_PITCH)  # heard an octave up, as the follower expects them
        keys[:12] = np.maximum(keys[:12], row[low])
        self._ages = np.where(keys == STRUCK, 0, np.minimum(self._ages + 1, _OLD))
        self._verdicts.take(np.where((keys > 0) | (self._ages < AGE_EDGES[-2]), self._ages, -1), 1, self.chances)
