"""A window of samples to magnitudes on a pitch axis.

Two tapers are used: a long one resolves pitch, and a short one resolves attacks. Both lean towards the
newest samples, so that a note is heard sooner than under a symmetric taper.
"""

import numpy as np

from scorefollow.audio.fft import power_spectra, scratch
from scorefollow.audio.framer import RATE, WINDOW
from scorefollow.audio.level import Level
from scorefollow.base.compiled import Floats, kernel

LOWEST_PITCH = 26
PITCHES = 88
BINS_PER_SEMITONE = 3
BINS = PITCHES * BINS_PER_SEMITONE
LONG, SHORT = 0, 1

_BIN_HZ = RATE / WINDOW
_FLOOR = 1e-16  # power: keeps digital silence finite


def hertz(pitch: Floats | float) -> Floats:
    """The frequency of a MIDI pitch at A = 440 Hz."""
    return 440.0 * 2.0 ** ((np.asarray(pitch) - 69) / 12)


def _taper(length: int, fall: int) -> Floats:
    rise = np.sin(np.linspace(0, np.pi / 2, length - fall, endpoint=False)) ** 2
    taper = np.concatenate([np.zeros(WINDOW - length), rise, np.cos(np.linspace(0, np.pi / 2, fall)) ** 2])
    return taper / taper.sum()


_TAPERS = np.stack([_taper(WINDOW, 256), _taper(448, 128)]).astype(np.float32)
_CENTRES = hertz(LOWEST_PITCH + (np.arange(BINS) - 1) / BINS_PER_SEMITONE) / _BIN_HZ


class Spectrum:
    """The newest frame, in arrays that each `update` overwrites.

    `power` is (2, FFT bins) and `bands` is (2, BINS), with rows LONG and SHORT. Bands hold square roots of
    magnitudes. `peak[0]` is the long row's `Level`, against which loudness is judged.
    """

    def __init__(self) -> None:
        self.power = np.zeros((2, WINDOW // 2 + 1), np.float32)
        self.bands = np.zeros((2, BINS), np.float32)
        self.level = Level(self.bands[LONG])
        self.peak = self.level.peak
        self._work = scratch()

    def update(self, window: Floats, tuning_cents: float = 0.0) -> None:
        """Analyse `window`, with the pitch axis moved to a tuning that many cents above A = 440 Hz."""
        power_spectra(window, _TAPERS, self._work, _FLOOR, self.power)
        _to_bands(self.power, _CENTRES, 2.0 ** (tuning_cents / 1200), self.bands)
        self.level.update()


@kernel
def _to_bands(power: Floats, centres: Floats, stretch: float, bands: Floats) -> None:
    """Triangular bands of power, which become plain interpolation where they are narrower than an FFT bin."""
    spacing = 2.0 ** (1 / (12 * BINS_PER_SEMITONE)) - 1
    last = power.shape[1] - 1
    for band in range(BINS):
        centre = centres[band] * stretch
        width = max(1.0, centre * spacing)
        slope = 1 / width
        long = short = _FLOOR
        k, end = int(centre - width) + 1, min(int(centre + width), last)
        while k <= end:
            weight = 1 - abs(k - centre) * slope
            long += weight * power[LONG, np.uint32(k)]
            short += weight * power[SHORT, np.uint32(k)]
            k += 1
        bands[LONG, band], bands[SHORT, band] = long, short
    for row in range(2):
        for band in range(BINS):
            bands[row, band] = np.sqrt(np.sqrt(bands[row, band]))
