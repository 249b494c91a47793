"""The input's clock, which counts samples, read at any wall-clock moment."""

import math
import time
from collections import deque

_MEMORY_SECONDS = 0.25  # short, so that the clock keeps up with a device that misses cycles


class InputClock:
    """Blocks arrive late but never early, so the smallest recent delay is the truest. Any thread may call `now`."""

    def __init__(self) -> None:
        self._offset = math.inf
        self._candidates: deque[tuple[float, float]] = deque()

    def observe(self, seconds: float, arrived: float) -> None:
        """That many seconds of input had come in at `time.perf_counter()` = `arrived`."""
        offset = arrived - seconds
        while self._candidates and self._candidates[-1][1] >= offset:
            self._candidates.pop()
        self._candidates.append((arrived, offset))
        while self._candidates[0][0] < arrived - _MEMORY_SECONDS:
            self._candidates.popleft()
        self._offset = self._candidates[0][1]

    def now(self) -> float:
        return max(time.perf_counter() - self._offset, 0.0)
