"""Online dynamic time warping (2015 paper, eq. 8), in a band that moves with the best cell.

Eq. 8 advances one score frame at most, so score frames are three times as long as audio frames: a player
may be up to three times as fast as the marked tempo.
"""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints, kernel

CELL_SECONDS = 3 * HOP_SECONDS
STEP_WEIGHT = 1.2
_BAND = 250  # cells either side: 7.5 s of score


class OnlineDTW:
    """`cell_segment` gives the segment of each score frame. The path begins at cell `start`."""

    def __init__(self, cell_segment: Ints, start: int = 0, step_weight: float = STEP_WEIGHT) -> None:
        self._cell_segment, self._step_weight = cell_segment, step_weight
        self.totals = np.full(len(cell_segment), np.inf)
        self.totals[start] = 0
        self._low, self._high = start, start + 2

    def segments(self) -> tuple[int, int]:
        """The range of segments whose costs the next step reads."""
        return int(self._cell_segment[self._low]), int(self._cell_segment[self._high - 1]) + 1

    def step(self, costs: Floats) -> int:
        """Take one frame's cost for each segment, and return the cell with the least accumulated cost."""
        best = _step(self.totals, self._cell_segment, costs, self._low, self._high, self._step_weight)
        low = max(self._low, best - _BAND)
        high = min(self._high + 1, best + _BAND, len(self.totals))
        self.totals[self._low : low] = self.totals[high : self._high] = np.inf
        self._low, self._high = low, high
        return best


@kernel
def _step(totals: Floats, cell_segment: Ints, costs: Floats, low: int, high: int, weight: float) -> int:
    best = high - 1
    for cell in range(high - 1, low - 1, -1):
        cost = costs[cell_segment[cell]]
        totals[cell] = min(totals[cell] + cost, totals[cell - 1] + weight * cost if cell > low else np.inf)
        if totals[cell] <= totals[best]:
            best = cell
    return best
