"""Whether what is played is this tune at all."""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats
from scorefollow.follow.chart.listening import ALL, TOP
from scorefollow.follow.chart.profiles import in_keys, profile
from scorefollow.follow.model.chart import Chart

_SPAN_FRAMES = 100  # for which the best chord is chosen
_MEMORY_SPANS = 14  # more is fooled less by a chorus of substitutions, and notices another tune later
_TRUST = 1.5  # evidence of a perfect fit to begin with: the first seconds go to finding the key
_BENEFIT = 0.03  # and in each span, so that a tune of one chord fits
_MARGIN = 0.07  # either side of the least fit, so that the state does not flicker


class Fit:
    """How much better than the chart's average chord the expected chord fits, as a share of how well the best does.

    A follower always finds some place, and may be sure of it. But in another tune that place foretells little.
    """

    def __init__(self, chart: Chart, least: float) -> None:
        weights = np.array([profile(chord, chart.key) for chord in chart.kinds])
        average = np.tensordot(np.bincount(chart.kind, minlength=len(weights)) / len(chart.kind), weights, 1)
        self._weights = in_keys((weights - average) * HOP_SECONDS, np.arange(12)).reshape(TOP, 12, -1)
        self._least, self._span, self._expected, self._frames = least, np.zeros(len(weights)), 0.0, 0
        self._recent, self.sums = np.full(2, _TRUST), np.zeros(2)  # the expected chord's gain, and the best one's
        self.is_poor = False

    def hear(self, frames: Floats, key: int, kind: int) -> None:
        """These frames' features were heard while that kind of chord was expected, in that key."""
        gains = frames[:, ALL:TOP].sum(axis=0) @ self._weights[:, key]
        self._span += gains
        self._expected += float(gains[kind])
        self._frames += len(frames)
        if self._frames < _SPAN_FRAMES:
            return
        both = np.array([self._expected, self._span.max()]) + _BENEFIT
        self._recent += both - self._recent / _MEMORY_SPANS
        self.sums += both
        self._span[:], self._expected, self._frames = 0, 0.0, 0
        least = self._least + (_MARGIN if self.is_poor else -_MARGIN)
        self.is_poor = bool(self._recent[0] < least * self._recent[1])
