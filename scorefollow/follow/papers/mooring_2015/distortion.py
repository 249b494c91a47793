"""How badly each state's basis explains a frame: the gain solver and the β-divergence (2015 paper, eq. 4 and 6).

Eq. 4 gives the best gain in closed form, so algorithm 2 needs no iteration. With that gain g, eq. 6 sums over
frequency to (Σx^β - g^β Σb^β) / (β (β - 1)). It is divided by Σx^β here, so that loud frames count no more.
β = 1 and β = 0 are the limits of this. For β = 0 the paper misprints the sign of the logarithm.
"""

from typing import Protocol

import numpy as np

from scorefollow.audio.spectrum import BINS, Spectrum, contrast
from scorefollow.base.compiled import Floats, Ints, kernel
from scorefollow.follow.papers.mooring_2015.dtw import STEP_WEIGHT

_NEAR = 1e-3  # a β this near 0 or 1 takes the limit, where the general form loses its digits


class Distortion(Protocol):
    """One stage of the pipeline: a cost for each of the timeline's segments, given the newest frame."""

    step_weight: float  # of the path's diagonal step in the 2015 paper's eq. 8

    def reset(self) -> None: ...

    def update(self, spectrum: Spectrum) -> None: ...

    def costs(self, first: int, last: int, out: Floats) -> None:
        """Fill `out[first:last]`. Costs are at least 0, and lower is better."""


class BetaDistortion:
    step_weight = STEP_WEIGHT

    def __init__(self, bases: Floats, segment_state: Ints, beta: float) -> None:
        self.beta = float(round(beta) if abs(beta - round(beta)) < _NEAR else beta)
        self.weights, self.offsets = _linearize(bases, self.beta)
        self.frame = np.ones(bases.shape[1], np.float32)
        self._segment_state = segment_state
        self.reset()

    def reset(self) -> None:
        self._own = 0.0

    def update(self, spectrum: Spectrum) -> None:
        self.set_frame(contrast(spectrum, np.empty(BINS, np.float32)))

    def set_frame(self, frame: Floats) -> None:
        self._own = _normalize(frame, self.beta, self.frame)

    def costs(self, first: int, last: int, out: Floats) -> None:
        states = self._segment_state[first:last]
        _divergences(self.frame, self._own, self.weights, self.offsets, states, self.beta, out[first:last])


def _linearize(bases: Floats, beta: float) -> tuple[Floats, Floats]:
    """What a frame is multiplied with, and each state's constant term."""
    offsets = np.zeros(len(bases), np.float32)
    if beta == 0:
        return (1 / bases / bases.shape[1]).astype(np.float32), np.log(bases).sum(axis=1).astype(np.float32)
    weights = bases.astype(np.float32)
    weights /= weights.sum(axis=1, keepdims=True)
    if beta == 1:
        return np.log(weights), offsets
    norms = (weights**beta).sum(axis=1, keepdims=True)
    weights **= beta - 1
    weights /= norms
    return weights, norms[:, 0]


@kernel
def _normalize(frame: Floats, beta: float, out: Floats) -> float:
    """Copy the frame to `out`, scaled if β = 1, and return the part of eq. 6 that depends on it alone."""
    total = 0.0
    if beta == 1:
        out[:] = frame / frame.sum()
        return float((out * np.log(out)).sum())
    for f in range(len(frame)):
        out[f] = frame[f]
    if beta == 1.5:
        for x in frame:
            total += x * np.sqrt(x)
    else:
        for x in frame:
            total += np.log(x) if beta == 0 else x**beta
    return total


@kernel
def _divergences(
    frame: Floats, own: float, weights: Floats, offsets: Floats, states: Ints, beta: float, out: Floats
) -> None:
    for n, state in enumerate(states):
        gain, row = np.float32(0), weights[state]
        for f in range(len(frame)):
            gain += frame[f] * row[f]
        if beta == 0:
            cost = len(frame) * np.log(gain) - own + offsets[state]
        elif beta == 1:
            cost = own - gain
        else:
            cost = (1 - gain**beta * offsets[state] / own) / (beta * (beta - 1))
        out[n] = max(cost, 0.0)
