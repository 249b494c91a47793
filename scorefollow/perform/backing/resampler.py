"""A windowed-sinc resampler for stereo, whose ratio may change between blocks."""

import math
from functools import lru_cache

import numpy as np

from scorefollow.base.compiled import Floats

_PHASES = 2048  # places between two samples: more lowers the noise, and takes longer to tabulate
_TAPS = 24  # more gives a steeper filter, and costs more
_PASSED = 0.92  # the share of the narrower band that is kept


class Resampler:
    def __init__(self) -> None:
        self._unused = np.zeros((2, _TAPS // 2 - 1), np.float32)
        self._place = 0.0

    def push(self, samples: Floats, step: float) -> Floats:
        """Both are shaped (2, samples). `step` is the input samples to one of output."""
        source = np.ascontiguousarray(np.concatenate([self._unused, samples], axis=1))
        count = max(math.ceil((source.shape[1] - _TAPS + 1 - self._place) / step), 0)
        places = self._place + step * np.arange(count)
        firsts = np.minimum(places.astype(np.intp), source.shape[1] - _TAPS)
        end = self._place + step * count
        used = min(int(end), source.shape[1])
        self._unused, self._place = source[:, used:], end - used
        if step == 1 or not count:
            return source[:, firsts + _TAPS // 2 - 1]
        weights = _filters(round(min(1 / step, 1), 2))[((places - firsts) * _PHASES).astype(np.intp)]
        shape, strides = (2, source.shape[1] - _TAPS + 1, _TAPS), (*source.strides, source.itemsize)
        spans = np.ndarray(shape, source.dtype, source, 0, strides)  # a sliding window, without NumPy's slow checks
        return np.einsum("cnt,nt->cn", spans[:, firsts], weights)


@lru_cache(16)
def _filters(band: float) -> Floats:
    distance = (np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES).astype(np.float32)
    filters = np.sinc(_PASSED * band * distance) * np.cos(np.pi * distance / _TAPS) ** 2
    return filters / filters.sum(axis=1, keepdims=True)
