"""Playing the other parts with the soloist, as MIDI: the timekeeper says when, and the hands say how."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Set

from scorefollow.base import midi
from scorefollow.base.errors import ScorefollowWarning
from scorefollow.base.events import Event, Position
from scorefollow.base.settings import Settings
from scorefollow.follow.model.states import Timeline
from scorefollow.follow.prepare.opening import tempo_factor
from scorefollow.follow.soloist import Soloist
from scorefollow.perform.accompanist import material
from scorefollow.perform.accompanist.hands import Hands
from scorefollow.perform.accompanist.listening import Key, Loudness
from scorefollow.perform.accompanist.material import TOGETHER_SECONDS, Entry, after_fermatas, entries
from scorefollow.perform.accompanist.pulse import Manner, Pulse
from scorefollow.perform.accompanist.timekeeper import Timekeeper
from scorefollow.perform.performer import Agenda, Message
from scorefollow.score.score import EPSILON, Note, Score

MANNER = Manner()
_CLICK, _CLICK_VELOCITY = (midi.DRUM_CHANNEL, midi.SIDE_STICK), 100
_NOTICE_SECONDS = 0.05  # between being asked to begin and the first sound


class Accompanist:
    """`timeline` is the solo's, and `parts` are those to play. Messages are sent `latency` seconds early."""

    manner = MANNER

    def __init__(
        self,
        score: Score,
        timeline: Timeline,
        parts: Set[int],
        settings: Settings,
        latency: float,
        soloist: Soloist | None = None,
    ) -> None:
        self._score, self.latency, self._soloist = score, latency, soloist or Soloist()
        self._soloist.wanted = True
        stretch = 1 / (tempo_factor(score, settings, 0.0) or 1.0)
        fermatas = after_fermatas(score, timeline)
        self._actions = material.actions(score, parts, timeline.onset_seconds, fermatas, stretch)
        self._written = [max(max(note.velocity for note in chord), 1) for chord in timeline.onset_notes]
        solo = self._entries(score, timeline, parts)
        self.timekeeper = Timekeeper(solo, score.tempo_map, self._pulse(solo, settings.tightness), self.manner)
        self.timekeeper.voices.append(self)
        self.pulse, self.key, self.loudness = self.timekeeper.pulse, Key(settings), Loudness(settings.dynamics)
        self.hands = Hands(settings.volume, self.key.semitones, self.key.cents)
        self._agenda = Agenda()
        self._next = 0  # action
        self._count_in: tuple[float, ...] = ()  # when each of its beats ends
        self._now, self._struck = 0.0, -math.inf  # the time, and the quarter of the last note

    @property
    def busy(self) -> bool:
        """Whether it has more to play."""
        timekeeper, coming = self.timekeeper, self._actions[self._next : self._next + 1]
        return timekeeper.playing and bool(coming) and coming[0].seconds < timekeeper.end - EPSILON

    def begin(self, quarter: float, count_in: int = 0, stretch: float = 1.0, *, not_before: float = 0.0) -> None:
        """Play from `quarter` until the soloist's entry, after that many clicks."""
        if self.timekeeper.playing:
            return
        score = self._score
        beat = 4 / score.bars[score.bar_index(quarter)].denominator * 60 / score.tempo_map.tempo(quarter) * stretch
        start = max(self._now + self.latency + _NOTICE_SECONDS, not_before)
        self.timekeeper.begin(start + count_in * beat, quarter, stretch * (self.own_factor(quarter) or 1.0))
        clicks = [start + n * beat for n in range(count_in)]
        self._count_in = (*clicks[1:], start + count_in * beat) if clicks else ()
        for time in clicks:
            self._agenda.add(time - self.latency, *self._click())

    def own_factor(self, quarter: float) -> float | None:
        """The multiple of the marked tempo that its seconds go at there, if they are not the score's."""
        return None

    def beats_left(self, time: float) -> int:
        """Of a count-in. Any thread may ask."""
        return sum(time < end for end in self._count_in)

    def seek(self, time: float, seconds: float) -> None:
        self._next = bisect_left(self._actions, seconds - TOGETHER_SECONDS, key=lambda action: action.seconds)
        self._agenda.add(self._now, *self._hush(), *self.hands.restore(self._actions[: self._next]))

    def rest(self, time: float) -> None:
        self._agenda.add(self._now, *self._hush())

    def hear(self, event: Event) -> None:
        self._now, before = event.time, self.timekeeper.last_entry
        self.timekeeper.hear(event)
        if isinstance(event, Position):
            self._listen(event)
            if self.timekeeper.last_entry is not before:
                self.loudness.new_note()
                self.timekeeper.schedule.breathing = False

    def due(self) -> float:
        return min(self._agenda.due(), self._action_due())

    def play(self, now: float) -> list[Message]:
        messages = self._agenda.take(now)
        while self._action_due() <= now:
            action = self._actions[self._next]
            self._next += 1
            if action.kind == material.STRIKE and isinstance(action.what, Note):
                messages += self._take_key(action.what.quarter)
                messages += self.hands.strike(now, action, action.what, self.loudness.gain)
                self.timekeeper.sounded(now + self.latency, action.seconds)
            else:
                messages += self.hands.perform(action)
            if self._next == len(self._actions):
                messages += self.hands.lift()
        return messages

    def stop(self) -> list[Message]:
        self.timekeeper.stop()
        return [*self._hush(), *self.hands.untune()]

    def _entries(self, score: Score, timeline: Timeline, parts: Set[int]) -> list[Entry]:
        return entries(score, timeline, parts)

    def _pulse(self, solo: list[Entry], tightness: float) -> Pulse:
        return Pulse(tightness, self.manner)

    def _click(self) -> tuple[bytes, ...]:
        return midi.note_on(*_CLICK, _CLICK_VELOCITY), midi.note_off(*_CLICK)

    def _hush(self) -> list[Message]:
        self._count_in = ()
        unsent = [m for m in self._agenda.take(math.inf) if isinstance(m, bytes) and not midi.is_note_on(m)]
        return [*unsent, *self.hands.lift()]

    def _listen(self, now: Position) -> None:
        schedule, last = self.timekeeper.schedule, self.timekeeper.last_entry
        sounding = last is not None and self.pulse.seconds_at(now.time) < last.seconds + last.length
        self.loudness.hear(self._soloist.power(now.time), self._written[schedule.coming - 1] if sounding else None)
        schedule.breathing |= self.loudness.has_fallen(self.manner.breath_fall)
        if not self._soloist.is_masked(now.time):
            self.timekeeper.attack(now.time, self.loudness.rise)
        while pitch := self._soloist.take_pitch(now.time):
            if (transpose := self.key.hear(pitch)) is not None:
                message = f"The accompaniment moves to your key. --transpose {transpose} gives it from the first note."
                warnings.warn(message, ScorefollowWarning, 1)

    def _take_key(self, quarter: float) -> list[Message]:
        """A new key begins with a chord that nothing is held into, or else with the next bar."""
        before, self._struck = self._struck, quarter
        if self.key.semitones == self.hands.semitones:
            return []
        clean = not self.hands.down or self._score.bar_index(quarter) != self._score.bar_index(before)
        return self.hands.change_key(self.key.semitones) if clean else []

    def _action_due(self) -> float:
        if self._next == len(self._actions):
            return math.inf
        return max(self.timekeeper.time_of(self._actions[self._next].seconds) - self.latency, self._now)
