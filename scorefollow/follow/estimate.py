"""What every tracker says of a frame, and the one place where that becomes events."""

from collections.abc import Sequence
from typing import NamedTuple

from scorefollow.base.events import Event, Onset, Position, Prediction, State
from scorefollow.follow.chart.form import Form
from scorefollow.follow.prepare.model import Model

SHORT_OF_ONSET = 0.004  # quarters: a position that waits for an onset stays this far before it
MOVED_SECONDS = 0.02  # a prediction that changes by less is no news


class Reached(NamedTuple):
    onset: int  # in the timeline
    time: float
    heard: bool  # and not only inferred


class Due(NamedTuple):
    onset: int
    time: float


class Estimate(NamedTuple):
    state: State
    quarter: float  # while waiting, where the player is awaited
    tempo: float
    confidence: float
    reached: Sequence[Reached] = ()  # the onsets that have become known in this frame
    due: Sequence[Due] = ()  # the coming ones, if they were worked out afresh
    jumped: bool = False


class Reporter:
    def __init__(self, model: Model) -> None:
        self._score, self._form = model.score, Form(model.chart) if model.chart else None
        self._quarters: list[float] = model.timeline.onset_quarter.tolist()
        self._pitches = model.timeline.onset_pitches
        self._predicted: dict[int, float] = {}

    def report(self, time: float, now: Estimate) -> list[Event]:
        shown, waiting = now.quarter, now.state == "waiting"
        names = self._form.at(time, shown) if self._form else ()
        place = self._score.locate(shown)
        events: list[Event] = [
            Position(time, -1.0 if waiting else shown, *place, now.tempo, now.confidence, now.state, *names)
        ]
        for onset, onset_time, heard in now.reached:
            events.append(Onset(time, max(onset_time, 0.0), self._quarters[onset], self._pitches[onset], heard))
        if waiting or now.jumped:
            self._predicted = {}
        if now.due:
            known, self._predicted = self._predicted, {}
            for onset, due in now.due:
                if abs(due - known.get(onset, -1.0)) > MOVED_SECONDS:
                    known[onset] = due
                    events.append(Prediction(time, due, self._quarters[onset], self._pitches[onset]))
                self._predicted[onset] = known[onset]
        return events
