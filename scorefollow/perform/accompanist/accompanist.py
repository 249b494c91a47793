"""Playing the other parts with the soloist.

Notes between the soloist's onsets go by the pulse, drawn towards the follower's prediction. A note that is shared
with the soloist goes at its predicted time too, unless the soloist may be holding: then it waits to hear them.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Set

from scorefollow import midi
from scorefollow.events import Event, Note, Onset, Position, Prediction
from scorefollow.model.states import Timeline
from scorefollow.perform.accompanist import material
from scorefollow.perform.accompanist.entries import TOGETHER_SECONDS, after_fermatas, entries
from scorefollow.perform.accompanist.hands import Hands
from scorefollow.perform.accompanist.pulse import Pulse
from scorefollow.perform.performer import Agenda, Message
from scorefollow.score import score as notation
from scorefollow.score.score import EPSILON, Score
from scorefollow.settings import Settings

_STALE_SECONDS = 0.12  # a note that the soloist is this far past is left out, so that there is never a burst
_LEAP_SECONDS = 1.5
_PATIENCE = 0.12  # of the soloist's note: how long a shared note waits past its predicted time
_HOLD_SECONDS = 6.0  # the longest that a chord is held for a soloist who is still sounding
_CLICK = midi.DRUM_CHANNEL, 37  # side stick


class Accompanist:
    """`timeline` is the solo's, and `parts` are those to play. Messages are sent `latency` seconds early."""

    def __init__(self, score: Score, timeline: Timeline, parts: Set[int], settings: Settings, latency: float) -> None:
        self._score, self._latency = score, latency
        self._entries = entries(score, timeline, parts)
        self._quarters = [entry.quarter for entry in self._entries]
        self._actions = material.actions(score, parts, timeline.onset_seconds, after_fermatas(score, timeline))
        self.pulse, self.hands = Pulse(settings.tightness), Hands(settings.volume)
        self._agenda = Agenda()
        self._next = self._solo = 0  # the next action, and the next onset of the soloist's
        self._playing = self._introducing = self._resting = False
        self._now = self._crossed = 0.0
        self._quarter = -1.0
        self._pull = 0.0  # seconds by which the follower expects the next onset later than the pulse does
        self._sounded: dict[int, float] = {}

    @property
    def busy(self) -> bool:
        return self._playing and self._next < len(self._actions) and not self._resting

    def begin(self, quarter: float, count_in: int = 0, stretch: float = 1.0) -> None:
        """Play from `quarter` until the soloist's entry, after that many clicks."""
        if self._playing and not self._resting:
            return
        score = self._score
        beat = 4 / score.bars[score.bar_index(quarter)].denominator * 60 / score.tempo_map.tempo(quarter) * stretch
        start = self._now + self._latency + 0.05
        self._seek(start + count_in * beat, float(score.tempo_map.seconds(quarter)), stretch)
        for n in range(count_in):
            self._agenda.add(start + n * beat - self._latency, midi.note_on(*_CLICK, 100), midi.note_off(*_CLICK))
        self._solo, self._introducing = bisect_left(self._quarters, quarter - EPSILON), True

    def hear(self, event: Event) -> None:
        self._now = event.time
        if isinstance(event, Position):
            self._follow(event)
        elif isinstance(event, Prediction) and self._solo < len(self._entries):
            entry = self._entries[self._solo]
            own = self.pulse.time_of(entry.seconds)
            if event.quarter == entry.quarter and event.time < own:
                self._pull = event.onset_time - own
        elif isinstance(event, Onset) and self._solo and event.quarter == self._quarters[self._solo - 1]:
            before = self.pulse.time_of(0)
            self.pulse.refine(event.onset_time)
            self._pull -= self.pulse.time_of(0) - before if self._pull else 0
            if self._solo - 1 in self._sounded:
                self.pulse.learn(self._sounded[self._solo - 1] - event.onset_time)

    def due(self) -> float:
        return min(self._agenda.due(), self._action_due())

    def play(self, now: float) -> list[Message]:
        messages = self._agenda.take(now)
        while self._action_due() <= now:
            action = self._actions[self._next]
            self._next += 1
            if action.kind == material.STRIKE and self._is_stale(action.seconds, now):
                continue
            messages += self.hands.perform(action)
            note = action.what
            if action.kind == material.STRIKE and isinstance(note, notation.Note) and self.hands.velocity(note):
                messages.append(Note(now, note.quarter, note.pitch, self.hands.velocity(note), note.part + 1))
                for onset in range(max(self._solo - 1, 0), min(self._solo + 1, len(self._entries))):
                    if abs(self._entries[onset].seconds - action.seconds) < TOGETHER_SECONDS:
                        self._sounded = {onset: now + self._latency}
            if self._next == len(self._actions):
                messages += self.hands.lift()
        return messages

    def stop(self) -> list[Message]:
        self._playing = self._introducing = False
        unsent = [m for m in self._agenda.take(math.inf) if isinstance(m, bytes) and not midi.is_note_on(m)]
        return [*unsent, *self.hands.lift()]

    def _follow(self, now: Position) -> None:
        if now.state in ("waiting", "lost"):
            if self._playing and not self._introducing:
                self._agenda.add(now.time, *self.stop())
        elif abs(now.quarter - self._quarter) > EPSILON and now.state != "paused":
            self._move(now)
        self._quarter = now.quarter
        if self._playing and not self._resting and self._action_due() == math.inf and self._solo < len(self._entries):
            overdue = now.time - self.pulse.time_of(self._entries[self._solo].seconds)
            if now.state == "paused" or overdue > _HOLD_SECONDS:
                self._resting = True
                self._agenda.add(now.time, *self.hands.lift())

    def _move(self, now: Position) -> None:
        solo = max(bisect_right(self._quarters, now.quarter + EPSILON), 1)
        if solo == self._solo and self._playing:
            return
        entry = self._entries[solo - 1]
        stretch = entry.tempo / now.tempo
        since = max(now.quarter - entry.quarter, 0.0) * 60 / entry.tempo
        ahead = entry.seconds - self._entries[min(self._solo, len(self._entries) - 1)].seconds
        behind = self._entries[self._solo - 1].seconds - entry.seconds if self._solo else 0.0
        unplayed = entry.seconds - self._actions[self._next].seconds if self._next < len(self._actions) else 0.0
        if not self._playing or self._resting or max(ahead, behind, unplayed) > _LEAP_SECONDS:
            fresh = since * stretch < 2 * _STALE_SECONDS
            self._seek(now.time, entry.seconds + (0.0 if fresh else since), stretch)
        elif solo < self._solo:
            return  # the follower has thought better of a note or two, which we cannot take back
        else:
            self.pulse.cross(now.time - since * stretch, entry.seconds, stretch)
        self._solo, self._crossed, self._introducing, self._pull = solo, now.time, False, 0.0

    def _seek(self, time: float, seconds: float, stretch: float) -> None:
        self._next = bisect_left(self._actions, seconds - TOGETHER_SECONDS, key=lambda action: action.seconds)
        self._agenda.add(self._now, *self.stop(), *self.hands.restore(self._actions[: self._next]))
        self.pulse.place(time, seconds, stretch)
        self._playing, self._resting, self._pull = True, False, 0.0

    def _is_stale(self, seconds: float, now: float) -> bool:
        passed = (
            self._solo > 0
            and not self._introducing
            and seconds < self._entries[self._solo - 1].seconds - _STALE_SECONDS
        )
        return passed or now - self.pulse.time_of(seconds) > _LEAP_SECONDS

    def _action_due(self) -> float:
        if not self._playing or self._resting or self._next == len(self._actions):
            return math.inf
        pulse, seconds = self.pulse, self._actions[self._next].seconds
        last = self._entries[self._solo - 1].seconds if self._solo and not self._introducing else -math.inf
        if seconds < last + TOGETHER_SECONDS:
            return self._crossed
        due = pulse.time_of(seconds) - self._latency
        if self._solo == len(self._entries):
            return due
        entry, tightness = self._entries[self._solo], pulse.tightness
        if not entry.wait and not self._introducing:
            due += tightness * self._pull * min((seconds - last) / (entry.seconds - last), 1.0)
        beyond = (seconds - entry.seconds) * pulse.stretch
        if beyond < -TOGETHER_SECONDS:
            return due
        may_hold = entry.still * pulse.stretch > 0.3 / max(tightness, 0.01) and not pulse.dragging
        if self._introducing or entry.wait or entry.doubled or may_hold or beyond > 0.15 + 2 * (1 - tightness) ** 2:
            return math.inf
        patience = (
            0.0 if pulse.dragging else _PATIENCE * tightness**2 * min((entry.seconds - last) * pulse.stretch, 1.0)
        )
        return due + patience - pulse.lead
