"""Mooring points, and the three ways of reporting the onsets between them (2015 paper, section 2.2.3).

back      RVC6: say nothing until the next mooring point, then interpolate
forward   RVC5: extrapolate from the last two mooring points
tempo     RVC4: extrapolate at the tempo of the last ten
"""

from collections import deque

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.events import Event, Onset, Prediction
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


class MooringReporter:
    """Turns the moments at which the path reaches onsets into onset and prediction events."""

    def __init__(self, timeline: Timeline, moorings: list[int], report: str, first: int = 0) -> None:
        self._timeline, self._report = timeline, report
        self._moorings = deque([first, *(onset for onset in moorings if onset > first)])
        self._points: deque[tuple[float, float]] = deque(maxlen=2 if report == "forward" else 10)
        self._next = first
        self._expected: dict[int, float] = {}
        self.stretch = 1.0  # seconds played for each marked second

    def step(self, time: float, reached: int, heard_at: float) -> list[Event]:
        """`reached` is the last onset at or before the path's place, which sounded at `heard_at`."""
        events: list[Event] = []
        mooring = -1
        while self._moorings and self._moorings[0] <= reached:
            mooring = self._moorings.popleft()
        if mooring >= 0:
            events += self._moor(time, mooring, heard_at)
        while self._moorings and self._next < self._moorings[0] and self._expected.get(self._next, np.inf) <= time:
            events.append(self._onset(time, self._expected[self._next], mooring=False))
        return events

    def _moor(self, time: float, mooring: int, heard_at: float) -> list[Event]:
        marked = self._timeline.onset_seconds
        point = float(marked[mooring]), heard_at
        marks, times = zip(self._points[-1] if self._points else point, point, strict=True)
        events: list[Event] = []
        while self._next < mooring:
            between = float(np.interp(marked[self._next], marks, times))
            events.append(self._onset(time, min(self._expected.get(self._next, between), heard_at), mooring=False))
        events.append(self._onset(time, heard_at, mooring=True))
        self._points.append(point)
        if len(self._points) > 1:
            slopes = np.diff(np.array(self._points), axis=0)
            # The median is the tempo between fermatas, which a mean would let slow it down.
            self.stretch = float(np.median(slopes[:, 1] / slopes[:, 0]).clip(_FASTEST, _SLOWEST))
        self._expected.clear()
        if self._report != "back" and self._moorings:
            for onset in range(mooring + 1, self._moorings[0] + 1):
                self._expected[onset] = due = heard_at + float(marked[onset] - point[0]) * self.stretch
                events.append(Prediction(time, due, *self._describe(onset)))
        return events

    def _onset(self, time: float, onset_time: float, *, mooring: bool) -> Onset:
        self._next += 1
        return Onset(time, onset_time, *self._describe(self._next - 1), mooring)

    def _describe(self, onset: int) -> tuple[float, tuple[int, ...]]:
        return float(self._timeline.onset_quarter[onset]), self._timeline.onset_pitches[onset]
