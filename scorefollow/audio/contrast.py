"""The spectrum that bases are learned from and compared with: how far each band stands above its neighbours.

Compressing and removing the local mean leave the partials, and take away most of the timbre and the room.
"""

import numpy as np

from scorefollow.audio.spectrum import BINS, LONG, Spectrum
from scorefollow.base.compiled import Floats, kernel

_REACH = 9  # bins either side
FLOOR = 0.01  # of the recent peak: silence is flat, and no divergence meets a zero


def contrast(spectrum: Spectrum, out: Floats) -> Floats:
    """Fill `out`, of length BINS, with positive values that do not depend on the input's level."""
    _contrast(spectrum.bands, spectrum.peak, out)
    return out


@kernel
def _contrast(bands: Floats, peak: Floats, out: Floats) -> None:
    row, scale = bands[LONG], 1 / peak[0]
    total, count = np.float64(row[:_REACH].sum()), _REACH
    for b in range(BINS):
        if b + _REACH < BINS:
            total, count = total + row[b + _REACH], count + 1
        if b > _REACH:
            total, count = total - row[b - _REACH - 1], count - 1
        out[b] = max(row[b] - total / count, 0.0) * scale + FLOOR
