"""The samples that were played, which can be read at the analysis rate from any fractional place."""

import numpy as np

from scorefollow.audio.framer import RATE, sinc_filters
from scorefollow.base.compiled import Floats, kernel

CHANNELS = 2
_KEPT_SECONDS = 3
_SILENT = 1e-5  # a reverberation's tail never reaches zero


class Reference:
    """Places count the loudspeaker's samples from its first."""

    def __init__(self, rate: int) -> None:
        self.rate, self.step = rate, rate / RATE
        self.written = 0
        self.last_sound = -np.inf  # the end of the last block that was not silent
        self._filters, self._size = sinc_filters(rate), _KEPT_SECONDS * rate
        self._ring = np.zeros((CHANNELS, self._size + self._filters.shape[1]), np.float32)  # its head again at its end

    def add(self, samples: Floats) -> None:
        """Shaped (samples, 2)."""
        sounds = _store(np.ascontiguousarray(samples, np.float32), self.written, self._size, self._ring)
        self.written += len(samples)
        if sounds:
            self.last_sound = self.written

    def read(self, place: float, step: float, out: Floats) -> None:
        """Fill `out`, shaped (2, samples). What has not been played yet, or is no longer kept, is silence."""
        _resample(self._ring, self._size, self.written, self._filters, place, step, out)


@kernel
def _store(samples: Floats, written: int, size: int, ring: Floats) -> bool:
    peak = 0.0
    for n in range(len(samples)):
        at = (written + n) % size
        for channel in range(CHANNELS):
            ring[channel, at] = samples[n, channel]
            if at + size < ring.shape[1]:
                ring[channel, at + size] = samples[n, channel]
            peak = max(peak, abs(samples[n, channel]))
    return peak > _SILENT


@kernel
def _resample(ring: Floats, size: int, written: int, filters: Floats, place: float, step: float, out: Floats) -> None:
    phases, taps = filters.shape
    for n in range(out.shape[1]):
        whole, phase = divmod(int(np.floor((place + n * step) * phases)), phases)
        first = whole - (taps // 2 - 1)
        known = max(written - size, 0) <= first <= written - taps
        for channel in range(CHANNELS):
            span, weights, total = ring[channel, first % size :], filters[phase], np.float32(0)
            for i in range(taps if known else 0):
                total += span[i] * weights[i]
            out[channel, n] = total
