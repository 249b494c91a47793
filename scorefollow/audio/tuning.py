"""The tuning, found while listening: the circular mean of how far spectral peaks lie from equal temperament.

This finds the fraction of a semitone. Whole semitones are for the path to find, since only the score can tell.
"""

import numpy as np

from scorefollow.audio.framer import RATE, WINDOW
from scorefollow.audio.spectrum import LONG, Spectrum
from scorefollow.base.compiled import Floats, kernel

_EVERY = 4  # frames
_MEMORY = 0.99  # an update: about four seconds
_SLEW_CENTS = 3.0  # an update: a sudden move would sound like an attack
_WRAP_CENTS = 70.0  # more than half a semitone, so that a quarter-tone tuning does not flip to and fro
_BINS = (20, 200)  # 200 Hz to 2 kHz


class Tuning:
    """`cents` is relative to A = 440 Hz. With `fixed` it never changes."""

    def __init__(self, fixed: float | None = None) -> None:
        self.cents = fixed or 0.0
        self._fixed = fixed is not None
        self._sums = np.zeros(3)
        self._frame = 0

    def update(self, spectrum: Spectrum) -> int:
        """Returns by how many semitones every pitch now reads higher than before: 0, unless `cents` has wrapped."""
        self._frame += 1
        if self._fixed or self._frame % _EVERY or spectrum.level.lull:
            return 0
        self.cents += _correction(spectrum.power, self._sums, self.cents)
        wrapped = int(self.cents / _WRAP_CENTS)
        self.cents -= 100 * wrapped
        return -wrapped


@kernel
def _correction(power: Floats, sums: Floats, cents: float) -> float:
    row = power[LONG]
    threshold = 0.01 * row[_BINS[0] : _BINS[1]].max()
    sums *= _MEMORY
    for k in range(_BINS[0], _BINS[1]):
        if (
            row[k] > threshold
            and row[k] > row[k - 1]
            and row[k] >= row[k + 1]
            and row[k] > 2 * row[k - 3] + 2 * row[k + 3]
        ):
            left, middle, right = np.log(row[k - 1]), np.log(row[k]), np.log(row[k + 1])
            hertz = (k + 0.5 * (left - right) / min(left - 2 * middle + right, -1e-6)) * RATE / WINDOW
            angle, weight = 2 * np.pi * 12 * np.log2(hertz / 440), np.sqrt(row[k])
            sums[0] += weight * np.cos(angle)
            sums[1] += weight * np.sin(angle)
            sums[2] += weight
    # Peaks that do not agree, as in talk or noise, leave the tuning near 440 Hz.
    target = np.arctan2(sums[1], sums[0] + 0.1 * sums[2]) * 100 / (2 * np.pi)
    if np.hypot(sums[0], sums[1]) < 0.15 * sums[2]:
        return float(-0.05 * cents)
    return float(min(max((target - cents + 50) % 100 - 50, -_SLEW_CENTS), _SLEW_CENTS))
