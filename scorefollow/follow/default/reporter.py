"""The default follower's onset and prediction events."""

from collections.abc import Iterator

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Table
from scorefollow.base.events import Event, Onset, Prediction
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import Step
from scorefollow.follow.default.estimate import Estimate
from scorefollow.follow.default.paths import TRACE_LENGTH, WAITING
from scorefollow.follow.model.states import Timeline

_HORIZON_SECONDS = 0.35  # the next onset is always predicted, and so are those that follow within this
_MOST_PREDICTED = 6
_MOVED_SECONDS = 0.02
_OVERDUE_SECONDS = 0.12  # after this a prediction has plainly failed, and is put off
_GIVE_UP_SECONDS = 3.0
_TAKEN_BACK = 3  # onsets by which the position may retreat before they are reported again


class Reporter:
    def __init__(self, timeline: Timeline, steps: Table[Step], beam: Beam, first: int) -> None:
        self._beam, self._timeline = beam, timeline
        self._indices: list[int] = steps["onset"].tolist()
        self._seconds: list[float] = steps["seconds"].tolist()
        self._quarters: list[float] = steps["quarter"].tolist()
        self._pitches = [timeline.onset_pitches[onset] for onset in self._indices]
        self._heard = WAITING, 0.0  # the last step announced, and its time
        self._first = self._next = first
        self._predicted: dict[int, float] = {}
        self._from_onset, self._due = WAITING, 0.0

    def report(self, events: list[Event], time: float, now: Estimate) -> None:
        """Append whatever is news."""
        if now.onset == WAITING or now.jumped or now.confirmed < self._next - _TAKEN_BACK:
            self._next = self._first if now.onset == WAITING else now.onset
            self._predicted, self._from_onset = {}, WAITING
            if now.onset == WAITING:
                return
        if now.confirmed >= self._next:
            events += self._onsets(time, now)
        due = time + now.left
        if now.left < -_OVERDUE_SECONDS:
            if now.left < -_GIVE_UP_SECONDS or (self._from_onset == now.onset and self._due > time):
                return
            due = time - now.left  # the longer a note has been held, the longer it is likely to be
        if self._from_onset != now.onset or abs(due - self._due) > _MOVED_SECONDS:
            self._from_onset, self._due = now.onset, due
            events += self._predictions(time, now.onset + 1, due, now.stretch)

    def _onsets(self, time: float, now: Estimate) -> list[Onset]:
        """Read the times off the best path's history."""
        frame_now, trace = int(self._beam.counts["frame"][0]), int(self._beam.paths["trace"][now.leader])
        found: list[tuple[int, float, bool]] = []
        oldest, later = self._next, len(self._quarters)
        while trace >= 0:
            onset, frame, trace, attack, _ = self._beam.trace[trace % TRACE_LENGTH].item()
            if not oldest <= onset < later:
                break
            later = onset
            if onset <= now.confirmed:
                onset_time = max(time - (frame_now - frame + 0.5) * HOP_SECONDS, 0.0)
                found.append((onset, onset_time, attack > 0))
                self._next = max(self._next, onset + 1)
            if onset == oldest:
                break
        events: list[Onset] = []
        for onset, onset_time, moored in reversed(found):
            if onset and self._heard[0] == onset - 1:
                events += self._trill(time, onset, onset_time)
            events.append(Onset(time, onset_time, self._quarters[onset], self._pitches[onset], moored))
            self._heard = onset, onset_time
        return events

    def _trill(self, time: float, step: int, end: float) -> Iterator[Onset]:
        """The notes of any trill that led to `step`, spread evenly."""
        timeline, start = self._timeline, self._heard[1]
        for onset in range(self._indices[step - 1] + 1, self._indices[step]):
            onset_time = float(
                np.interp(timeline.onset_quarter[onset], self._quarters[step - 1 : step + 1], (start, end))
            )
            yield Onset(time, onset_time, float(timeline.onset_quarter[onset]), timeline.onset_pitches[onset], False)

    def _predictions(self, time: float, first: int, due: float, stretch: float) -> list[Prediction]:
        events, known, self._predicted = [], self._predicted, {}
        for onset in range(first, min(first + _MOST_PREDICTED, len(self._quarters))):
            expected = max(due + (self._seconds[onset] - self._seconds[first]) * stretch, time)
            if onset > first and expected > time + _HORIZON_SECONDS:
                break
            if abs(expected - known.get(onset, -1.0)) > _MOVED_SECONDS:
                known[onset] = expected
                events.append(Prediction(time, expected, self._quarters[onset], self._pitches[onset]))
            self._predicted[onset] = known[onset]
        return events
