"""Mooring points, and the three ways of reporting the onsets between them (2015 paper, section 2.2.3).

back      RVC6: say nothing until the next mooring point, then interpolate
forward   RVC5: extrapolate from the last two mooring points
tempo     RVC4: extrapolate at the tempo of the last ten
"""

from collections import deque

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.follow.estimate import Due, Reached
from scorefollow.follow.model.states import Timeline

_FASTEST, _SLOWEST = 0.25, 4.0  # seconds played for each marked second


def find_moorings(timeline: Timeline, bases: Floats, similarity: float) -> list[int]:
    """The onsets whose basis correlates with the one before it by less than `similarity`, and the first and last."""
    moorings = []
    for onset, segment in enumerate(timeline.onset_segment):
        pair = bases[timeline.segment_state[[segment - 1, segment]]]
        before, after = pair - pair.mean(axis=1, keepdims=True)
        norms = np.sqrt((before @ before) * (after @ after))
        if onset in (0, len(timeline.onset_segment) - 1) or before @ after <= similarity * norms:
            moorings.append(onset)
    return moorings


class Mooring:
    """Turns the moments at which the path reaches onsets into the times of onsets, past and coming."""

    def __init__(self, timeline: Timeline, moorings: list[int], report: str, first: int = 0) -> None:
        self._timeline, self._report = timeline, report
        self._moorings = deque([first, *(onset for onset in moorings if onset > first)])
        self._points: deque[tuple[float, float]] = deque(maxlen=2 if report == "forward" else 10)
        self._next = first
        self._expected: dict[int, float] = {}
        self.stretch = 1.0  # seconds played for each marked second

    def step(self, time: float, reached: int, heard_at: float) -> tuple[list[Reached], list[Due]]:
        """`reached` is the last onset at or before the path's place, which sounded at `heard_at`."""
        mooring = -1
        while self._moorings and self._moorings[0] <= reached:
            mooring = self._moorings.popleft()
        onsets = self._moor(mooring, heard_at) if mooring >= 0 else []
        while self._moorings and self._next < self._moorings[0] and self._expected.get(self._next, np.inf) <= time:
            onsets.append(self._onset(self._expected[self._next], mooring=False))
        return onsets, [Due(*entry) for entry in self._expected.items()] if mooring >= 0 else []

    def _moor(self, mooring: int, heard_at: float) -> list[Reached]:
        marked = self._timeline.onset_seconds
        point = float(marked[mooring]), heard_at
        marks, times = zip(self._points[-1] if self._points else point, point, strict=True)
        onsets = []
        while self._next < mooring:
            between = float(np.interp(marked[self._next], marks, times))
            onsets.append(self._onset(min(self._expected.get(self._next, between), heard_at), mooring=False))
        onsets.append(self._onset(heard_at, mooring=True))
        self._points.append(point)
        if len(self._points) > 1:
            slopes = np.diff(np.array(self._points), axis=0)
            # The median is the tempo between fermatas, which a mean would let slow it down.
            self.stretch = float(np.median(slopes[:, 1] / slopes[:, 0]).clip(_FASTEST, _SLOWEST))
        self._expected.clear()
        if self._report != "back" and self._moorings:
            for onset in range(mooring + 1, self._moorings[0] + 1):
                self._expected[onset] = heard_at + float(marked[onset] - point[0]) * self.stretch
        return onsets

    def _onset(self, time: float, *, mooring: bool) -> Reached:
        self._next += 1
        return Reached(self._next - 1, time, mooring)
