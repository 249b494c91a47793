"""The way from each loudspeaker to the microphone, as a partitioned-block Kalman filter in the frequency domain.

With X the spectra of the last blocks played, W the path's and P its variance, a bin's echo is Σ W X. The gain is
K = P X* / (Σ P |X|² + c Ψ), where Ψ is the power of what is left. So it learns little in the bins that the soloist
fills, and needs no detector of double talk. Nothing is suppressed: a held note that both share stays whole.

A hop is one kernel, with a small FFT of its own: between the follower's frames, calls of NumPy's cost
more than all the arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scorefollow.audio.echo.reference import CHANNELS
from scorefollow.audio.framer import HOP, HOP_SECONDS
from scorefollow.base.compiled import Floats, kernel

Spectra = NDArray[np.complexfloating[Any, Any]]

PARTITIONS = 32  # of a hop each: more takes out more of a room's tail, costs more, and learns more slowly
_BINS = HOP + 1
_DECAY_SECONDS = 0.06  # in which the power of a room's response is expected to fall to 1/e
_DIRECT = 10.0  # how much more the first partition is expected to hold
_WANDER = 1e-5  # the share of the path's power that changes in a hop: more follows movement, and learns the soloist
_CAUTION = 6.0  # c, which theory puts at 2 for noise. A soloist's held notes mislead it for longer than noise does
_RESIDUAL_RATE = 0.1  # a hop, at which Ψ falls. It rises at once, so that an attack teaches nothing
_REVIEWED = 150  # hops that are kept, to learn from again
_KEPT = _REVIEWED + PARTITIONS
_ALONE = 0.15  # of the power, at most, is left of a hop that is reviewed: a soloist would be learned by heart
_GOLDEN = 0.618034  # its multiples spread evenly over them
_TURNS = 7  # in a review, one partition in this many is constrained. Otherwise one in all is
_TINY = 1e-20
_PRIOR = np.exp(-np.arange(PARTITIONS) * HOP_SECONDS / _DECAY_SECONDS) * np.r_[_DIRECT, np.ones(PARTITIONS - 1)]
_SIZE = 2 * HOP
_TWIDDLES = np.exp(-2j * np.pi * np.arange(HOP) / _SIZE).astype(np.complex64)
_REVERSED = np.array([int(f"{n:0{HOP.bit_length()}b}"[::-1], 2) for n in range(_SIZE)])


class _State(NamedTuple):
    spectra: Spectra  # X, as a ring of hops: (hops, channels, bins)
    heard: Floats  # a ring of the same hops
    path: Spectra  # W: (partitions, channels, bins)
    variance: Floats  # P
    residual: Floats  # Ψ
    echo: Floats  # of the last step


class EchoPath:
    """`played` holds the last two hops of each channel: the caller fills the second before each `cancel`."""

    def __init__(self) -> None:
        self.played, self.echo = np.zeros((CHANNELS, _SIZE), np.float32), np.zeros(HOP, np.float32)
        self._state = _State(
            np.zeros((_KEPT, CHANNELS, _BINS), np.complex64),
            np.zeros((_KEPT, HOP), np.float32),
            np.zeros((PARTITIONS, CHANNELS, _BINS), np.complex64),
            np.zeros((PARTITIONS, CHANNELS, _BINS), np.float32),
            np.zeros(_BINS, np.float32),
            self.echo,
        )
        self._alone = [False] * _KEPT  # whether the hop held little but the echo
        self._hops = self._steps = self._reviews = 0  # the hops are those since `recall`
        _step(self._state, 0, 0, PARTITIONS)  # loads the kernel

    @property
    def power(self) -> Floats:
        """The path's gain in each bin."""
        return (abs(self._state.path) ** 2).sum((0, 1))

    def doubt(self, power: float | Floats) -> None:
        """Be ready to learn a change of that gain."""
        np.maximum(self._state.variance, (_PRIOR / _PRIOR.sum())[:, None, None] * power, out=self._state.variance)

    def scale(self, gain: float) -> None:
        self._state.path[:] *= gain
        self._state.variance[:] *= gain**2

    def recall(self, played: Floats) -> None:
        """Replace what was played by these `PARTITIONS` + 1 hops, shaped (2, samples)."""
        blocks = np.lib.stride_tricks.sliding_window_view(played, _SIZE, axis=1)[:, ::HOP]
        self._state.spectra[-PARTITIONS:], self._hops = np.fft.rfft(blocks).swapaxes(0, 1), 0
        self.played[:, :HOP] = played[:, -HOP:]

    def cancel(self, heard: Floats) -> tuple[float, float]:
        """Put this hop's echo in `echo`. Returns the hop's energy with it, and without."""
        newest = self._hops % _KEPT
        self._hops += 1
        self._steps += 1
        before, after = _take(self._state, newest, self._steps % PARTITIONS, self.played, heard)
        self._alone[newest] = after < _ALONE * before
        return before, after

    def review(self) -> None:
        """Learn once more from a recent hop. One pass leaves most of what it could teach unlearned."""
        self._reviews += 1
        hop = (self._hops - 1 - int(self._reviews * _GOLDEN % 1 * min(self._hops, _REVIEWED))) % _KEPT
        if self._hops and self._alone[hop]:
            self._steps += 1
            _step(self._state, hop, self._steps % _TURNS, _TURNS)


@kernel
def _take(state: _State, hop: int, constrained: int, played: Floats, heard: Floats) -> tuple[float, float]:
    work = np.empty(_SIZE, np.complex64)
    for channel in range(CHANNELS):
        _spectrum(played[channel], 0, state.spectra[hop, channel], work)
        for n in range(HOP):
            played[channel, n] = played[channel, HOP + n]
    for n in range(HOP):
        state.heard[hop, n] = heard[n]
    return _step(state, hop, constrained, PARTITIONS)


@kernel
def _step(state: _State, hop: int, first: int, every: int) -> tuple[float, float]:
    """Predict, learn, and constrain every so many partitions from the `first`."""
    work, samples = np.empty(_SIZE, np.complex64), np.empty(_SIZE, np.float32)
    spectrum, expected = np.zeros(_BINS, np.complex64), np.zeros(_BINS, np.float32)
    _predict(state, hop, spectrum, expected)
    _samples(spectrum, samples, work)
    before = after = 0.0
    for n in range(HOP):
        state.echo[n] = samples[HOP + n]
        samples[n] = state.heard[hop, n] - state.echo[n]
        before, after = before + state.heard[hop, n] ** 2, after + samples[n] ** 2
    _spectrum(samples[:HOP], HOP, spectrum, work)
    _learn(state, hop, spectrum, expected)
    for age in range(first, PARTITIONS, every):
        for channel in range(CHANNELS):  # a partition is one hop long: the rest is the circular convolution's error
            _samples(state.path[age, channel], samples, work)
            _spectrum(samples[:HOP], 0, state.path[age, channel], work)
    return before, after


@kernel
def _predict(state: _State, hop: int, echo: Spectra, expected: Floats) -> None:
    for age in range(PARTITIONS):
        for channel in range(CHANNELS):
            x = state.spectra[(hop - age) % _KEPT, channel]
            w, p = state.path[age, channel], state.variance[age, channel]
            for k in range(_BINS):
                echo[k] += w[k] * x[k]
                expected[k] += p[k] * _power(x[k])


@kernel
def _learn(state: _State, hop: int, error: Spectra, expected: Floats) -> None:
    residual, half, wander = state.residual, np.float32(0.5), np.float32(_WANDER)
    for k in range(_BINS):
        power = _power(error[k]) + _TINY
        residual[k] = max(power, residual[k] + _RESIDUAL_RATE * (power - residual[k]))
        expected[k] = 1 / (expected[k] + _CAUTION * residual[k])
    for age in range(PARTITIONS):
        for channel in range(CHANNELS):
            x = state.spectra[(hop - age) % _KEPT, channel]
            w, p = state.path[age, channel], state.variance[age, channel]
            for k in range(_BINS):
                gain = p[k] * expected[k]
                w[k] += gain * np.conj(x[k]) * error[k]
                p[k] += wander * (_power(w[k]) - p[k]) - half * gain * _power(x[k]) * p[k]


@kernel
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def _spectrum(samples: Floats, start: int, out: Spectra, work: Spectra) -> None:
    """Of two hops, which are silent but for `samples` from `start`."""
    work[:] = 0
    for n in range(len(samples)):
        work[_REVERSED[start + n]] = samples[n]
    _butterflies(work)
    for k in range(_BINS):
        out[k] = work[k]


@kernel
def _samples(spectrum: Spectra, out: Floats, work: Spectra) -> None:
    for k in range(_BINS):
        work[_REVERSED[k]], work[_REVERSED[-k]] = np.conj(spectrum[k]), spectrum[k]
    _butterflies(work)
    for n in range(_SIZE):
        out[n] = work[n].real / _SIZE


@kernel
def _butterflies(work: Spectra) -> None:
    """A radix-2 FFT, in place, of values in bit-reversed order."""
    half = 1
    while half < _SIZE:
        for n in range(half):
            twiddle = _TWIDDLES[n * (HOP // half)]
            for even in range(n, _SIZE, 2 * half):
                odd = work[even + half] * twiddle
                work[even], work[even + half] = work[even] + odd, work[even] - odd
        half *= 2
