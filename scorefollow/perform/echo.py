"""The follower's onsets as MIDI notes: followed ones on channel 1, predicted ones on channel 2."""

import math

from scorefollow.base.events import Event, Onset, Position, Prediction
from scorefollow.perform.performer import Keys, Message

FOLLOWED, PREDICTED = 0, 1
_NOTE_SECONDS = 0.12
_VELOCITY = 80


class Echo:
    def __init__(self) -> None:
        self._keys = Keys()
        self._heard: list[Onset] = []
        self._predicted: dict[float, Prediction] = {}
        self._sent: set[float] = set()  # predictions that have sounded, and whose onset has not been heard yet

    def hear(self, event: Event) -> None:
        if isinstance(event, Onset):
            self._heard.append(event)
            self._sent = {quarter for quarter in self._sent if quarter > event.quarter}
            self._predicted = {
                q: p for q, p in self._predicted.items() if q > event.quarter or p.onset_time <= event.time
            }
        elif isinstance(event, Prediction):
            if event.quarter not in self._sent:
                self._predicted[event.quarter] = event
        elif isinstance(event, Position) and event.state != "following":
            self._predicted.clear()
            self._sent.clear()

    def due(self) -> float:
        predicted = min((prediction.onset_time for prediction in self._predicted.values()), default=math.inf)
        return min(self._heard[0].time if self._heard else math.inf, predicted, self._keys.next_release())

    def play(self, now: float) -> list[Message]:
        messages = self._keys.release(now)
        chords = [(FOLLOWED, onset.pitches) for onset in self._heard]
        self._heard.clear()
        for quarter in [quarter for quarter, prediction in self._predicted.items() if prediction.onset_time <= now]:
            chords.append((PREDICTED, self._predicted.pop(quarter).pitches))
            self._sent.add(quarter)
        for channel, pitches in chords:
            for pitch in pitches:
                messages += self._keys.strike(channel, pitch, _VELOCITY, now + _NOTE_SECONDS)
        return messages

    def stop(self) -> list[Message]:
        self._heard.clear()
        self._predicted.clear()
        return self._keys.release()
