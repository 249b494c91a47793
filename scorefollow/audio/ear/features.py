"""The ear's input: each band's loudness, and how it has changed over several spans."""

import numpy as np

from scorefollow.audio.spectrum import BINS, BINS_PER_SEMITONE, LONG, PITCHES, SHORT, Spectrum
from scorefollow.base.compiled import Floats, kernel

_CHANGES = ((LONG, 1), (LONG, 3), (LONG, 8), (SHORT, 1), (SHORT, 3))  # taper, and frames back
FEATURES = (3 + len(_CHANGES)) * BINS_PER_SEMITONE
_MEMORY = 9
_SLOW = 0.025  # a frame: the slow average, which learns the noise and the hall, spans 0.4 s


class Features:
    """Fills `out[:FEATURES, first : first + PITCHES]`."""

    def __init__(self, out: Floats, first: int = 0) -> None:
        self._out, self._first = out, first
        self._past = np.zeros((_MEMORY + 1, 2, BINS), np.float32)  # the last row holds the slow average
        self._frame = 0

    def update(self, spectrum: Spectrum) -> None:
        _features(spectrum.bands, spectrum.peak, self._frame, self._past, self._out, self._first)
        self._frame += 1


@kernel
def _features(bands: Floats, peak: Floats, frame: int, past: Floats, out: Floats, first: int) -> None:
    """`past` is ordered by the third of a semitone and then by pitch, as the features are."""
    now, slow = past[frame % _MEMORY], past[_MEMORY, LONG]
    for row in range(2):
        for pitch in range(PITCHES):
            for third in range(BINS_PER_SEMITONE):
                now[row, third * PITCHES + pitch] = bands[row, pitch * BINS_PER_SEMITONE + third]
        for b in range(BINS):
            now[row, b] = np.sqrt(now[row, b])
    for older in range(1, _MEMORY + 1 if frame == 0 else 0):
        for b in range(BINS):
            past[older, LONG, b], past[older, SHORT, b] = now[LONG, b], now[SHORT, b]
    for b in range(BINS):
        slow[b] += np.float32(_SLOW) * (now[LONG, b] - slow[b])
    top = np.float32(np.sqrt(peak[0]))
    scale, floor = np.float32(2) / top, np.float32(0.2) * top  # changes 56 dB under the peak count for little
    for feature in range(FEATURES):
        kind, start, target = feature // BINS_PER_SEMITONE, feature % BINS_PER_SEMITONE * PITCHES, out[feature, first:]
        if kind < 2:
            new = now[kind, start:]
            for pitch in range(PITCHES):
                target[pitch] = new[pitch] * scale - np.float32(0.8)
            continue
        row, back = _CHANGES[max(kind - 3, 0)]
        new, old = now[row, start:], past[_MEMORY if kind == 2 else (frame - back) % _MEMORY, row, start:]
        for pitch in range(PITCHES):
            target[pitch] = np.float32(6) * (new[pitch] - old[pitch]) / (new[pitch] + old[pitch] + floor)
