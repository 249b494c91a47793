"""A window of samples to magnitudes on a pitch axis.

Two tapers are used: a long one resolves pitch, and a short one resolves attacks. Both lean towards the
newest samples, so that a note is heard sooner than under a symmetric taper.
"""

import numpy as np

from scorefollow.audio.fft import power_spectra, scratch
from scorefollow.audio.framer import RATE, WINDOW
from scorefollow.base.compiled import Floats, Record, Table, kernel, table

LOWEST_PITCH = 26
PITCHES = 88
BINS_PER_SEMITONE = 3
BINS = PITCHES * BINS_PER_SEMITONE
LONG, SHORT = 0, 1

_BIN_HZ = RATE / WINDOW
_FLOOR = 1e-16  # power: keeps digital silence finite

_REACH = 9  # bins either side
FLOOR = 0.01  # of the recent peak: silence is flat, and no divergence meets a zero


def _ratio(decibels: float) -> float:
    """Between two bands, which hold square roots of magnitudes."""
    return float(10 ** (decibels / 40))


_LEAST = _ratio(-100)  # of full scale: any lower, and the ripple of digital silence would be heard as notes
_DECAY = 0.997  # a frame: the remembered peak falls by about 5 dB a second
_RISING, _FALLING = 1 / 200, 1 / 2000  # a frame: how fast the usual level goes to a louder one, and to a softer one
_FAINT = _ratio(-15)  # of the usual level
_STEADY_RATE = 0.01  # a frame: each band's mean spans a second
_NEW = _ratio(15)  # over that mean, a band holds a new sound. Noise alone hardly ever gets there
_LULL_FRAMES = 250  # with nothing new, after which a faint sound is the room's
_HUSH = _ratio(70)  # the peak over the room's sound in a lull


class _Memory(Record):
    recent: float
    usual: float
    unchanged: int  # frames


class Level:
    """`peak[0]` is the recent maximum of the bands, except in a `lull`, when it is far above them."""

    def __init__(self, bands: Floats) -> None:
        self.lull = False
        self.peak = np.full(1, _LEAST, np.float32)
        self._arrays = bands, np.zeros_like(bands), table(_Memory), self.peak

    def update(self) -> None:
        self.lull = _update(*self._arrays)


@kernel
def _update(bands: Floats, means: Floats, memories: Table[_Memory], peak: Floats) -> bool:
    memory, highest = memories[0], 0.0
    memory.unchanged += 1
    for band in range(len(bands)):
        highest = max(highest, bands[band])
        if bands[band] > max(_NEW * means[band], _LEAST):
            memory.unchanged = 0
        means[band] += _STEADY_RATE * (bands[band] - means[band])
    if memory.unchanged > _LULL_FRAMES and highest < _FAINT * memory.usual:
        peak[0] = max(memory.recent, _HUSH * highest)
        return True
    peak[0] = memory.recent = max(highest, memory.recent * _DECAY, _LEAST)
    memory.usual += (highest - memory.usual) * (_RISING if highest > memory.usual else _FALLING)
    return False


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


def contrast(spectrum: Spectrum, out: Floats) -> Floats:
    """Fill `out`, of length BINS, with how far each band stands above its neighbours, whatever the input's level.

    Bases are learned from this and compared with it. Compressing and removing the local mean leave the partials,
    and take away most of the timbre and the room.
    """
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
