"""A phase vocoder with identity phase locking (Laroche and Dolson, 1999), which reads its tape at any place.

Each frame X(p) is turned so that it continues the last frame of output, Y. The turn of a partial is the angle of
Y · conj X(p − hop), summed over its bins and both channels, so the stereo image stays. Nothing depends on how far p
has moved: it may stand still or leap. The window of synthesis is shorter than that of analysis, which keeps low notes
apart and still answers within two hops.
"""

import numpy as np
from numpy.typing import NDArray

from scorefollow.base.compiled import Floats
from scorefollow.perform.backing.tape import Tape

HOP_SECONDS = 0.01  # shorter answers sooner, and costs more
_OVERLAP = 4  # hops in the window of synthesis: fewer make a held chord rough
DELAY_SECONDS = HOP_SECONDS * _OVERLAP / 2  # from the start of a step's output to the middle of its frame
WINDOW_SECONDS = 0.09  # longer parts low notes better, and smears attacks
_SUDDEN = 4.0  # a partial whose power changes by this factor in a hop takes the recording's own phase
_FAST_SIZES = [factor << power for factor in (4, 5, 6) for power in range(6, 11)]
_CEILING = 0.98
_TINY = 1e-20

Spectra = NDArray[np.complex64]


class Vocoder:
    def __init__(self, tape: Tape) -> None:
        self._tape, self.hop = tape, round(HOP_SECONDS * tape.rate)
        self._size = size = min(_FAST_SIZES, key=lambda size: abs(size - WINDOW_SECONDS * tape.rate))
        self._analysis, span = _hann(size), _OVERLAP * self.hop
        self._middle = slice((size - span) // 2, (size + span) // 2)
        self._synthesis = _hann(span) * np.float32(2 / _OVERLAP)
        self._sum = np.zeros((2, span), np.float32)
        self._windows = np.zeros((2, 2, size), np.float32)
        self._last: Spectra = np.zeros((2, size // 2 + 1), np.complex64)

    def forget(self) -> None:
        """The next frame continues nothing. What is still sounding fades across it."""
        self._last[:] = 0

    def step(self, seconds: float, gain: float) -> Floats:
        """The next hop of output, shaped (2, hop), with a frame from that place laid over what came before."""
        if gain:
            frame = np.fft.irfft(self._turned(seconds), norm="ortho")[:, self._middle] / self._analysis[self._middle]
            self._sum += frame * (self._synthesis * min(gain, _CEILING / (float(abs(frame).max()) + _TINY)))
        done = self._sum[:, : self.hop].copy()
        self._sum[:, : -self.hop] = self._sum[:, self.hop :]
        self._sum[:, -self.hop :] = 0
        return done

    def _turned(self, seconds: float) -> Spectra:
        size, hop = self._size, self.hop
        samples = self._tape.read(round(seconds * self._tape.rate) - size // 2 - hop, size + hop)
        np.multiply(samples[:, :size], self._analysis, self._windows[0])
        np.multiply(samples[:, hop:], self._analysis, self._windows[1])
        before, now = np.fft.rfft(self._windows, norm="ortho")
        power = _power(now)
        troughs = np.flatnonzero((power[1:-1] < power[:-2]) & (power[1:-1] <= power[2:])) + 1
        edges = np.concatenate([[0], troughs, [len(power)]])
        firsts = edges[:-1]
        turns = np.add.reduceat((self._last * before.conj()).sum(axis=0), firsts)
        new, old, lengths = np.add.reduceat(power, firsts), np.add.reduceat(_power(self._last), firsts), abs(turns)
        steady = (new < _SUDDEN * old) & (old < _SUDDEN * new) & (lengths > _TINY)
        self._last = now * np.repeat(np.where(steady, turns / (lengths + _TINY), 1), edges[1:] - firsts)
        return self._last


def _power(spectra: Spectra) -> Floats:
    return (spectra.real**2 + spectra.imag**2).sum(axis=0)


def _hann(size: int) -> Floats:
    return np.hanning(size + 1)[:-1].astype(np.float32)
