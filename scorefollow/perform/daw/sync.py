"""MIDI clock and MIDI time code: streams of ticks, phase-locked to the player.

A receiver knows its place by counting ticks, so none may be lost or doubled. Small errors are worked off by
ticking faster or slower. Large ones stop the stream, tell the place, and start it again.
"""

import math
from abc import ABC, abstractmethod

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.events import Event, Position
from scorefollow.perform.daw.sync_clock import Axis, SyncClock
from scorefollow.perform.performer import Agenda, Message, Performer
from scorefollow.score.score import TempoMap

CLOCK, START, CONTINUE, STOP = b"\xf8", b"\xfa", b"\xfb", b"\xfc"
_LOCK_SECONDS = 0.1  # in which an error of phase is worked off
_FASTEST = 2.0  # times the player's tempo: anything more would be a burst
_LOCATE_SECONDS = 0.01  # for the receiver, between being told a place and being started
_LATE_SECONDS = 0.035  # a tick this late does not delay the next: two steps of Windows' timer. More would be a burst


class _Ticker(ABC):
    """`axis` gives ticks. `grain` is the ticks to which a place can be told, and `slack` the error allowed."""

    def __init__(self, axis: Axis, *, grain: int, slack: float, longest_gap: float, latency: float) -> None:
        self._clock, self._agenda = SyncClock(axis, latency), Agenda()
        self._grain, self._slack, self._longest_gap = grain, slack, longest_gap
        self._running = False
        self._tick = 0  # the next to send
        self._last = self._due = math.inf

    @abstractmethod
    def _locate(self, tick: int) -> tuple[list[Message], list[Message]] | None:
        """The messages that tell a place and those that then start, or None if it cannot be told."""

    @abstractmethod
    def _message(self, tick: int) -> bytes: ...

    @abstractmethod
    def _halt(self) -> list[Message]: ...

    def hear(self, event: Event) -> None:
        if not isinstance(event, Position):
            return
        head, now = self._clock, event.time
        head.hear(event)
        place = head.at(now)
        if self._running and not (head.active and -self._slack < place - self._tick + 1 < 2 * self._slack):
            self._agenda.add(now, *self.stop())
        if self._running:
            self._schedule(now)
        elif head.active and not head.stalled:
            self._tick = round(place / self._grain) * self._grain
            if messages := self._locate(self._tick):
                self._agenda.add(now, *messages[0])
                self._running, self._last, self._due = True, math.inf, now + _LOCATE_SECONDS
                self._agenda.add(self._due, *messages[1])

    def due(self) -> float:
        return min(self._agenda.due(), self._due)

    def play(self, now: float) -> list[Message]:
        messages = self._agenda.take(now)
        if self._due <= now:
            messages.append(self._message(self._tick))
            self._tick, self._last = self._tick + 1, max(self._due, now - _LATE_SECONDS)
            self._schedule(now)
        return messages

    def stop(self) -> list[Message]:
        unsent: list[Message] = [message for message in self._agenda.take(math.inf) if message == STOP]
        running, self._running, self._due = self._running, False, math.inf
        return self._halt() if running else unsent

    def _schedule(self, now: float) -> None:
        if self._last == math.inf:
            return
        head = self._clock
        if now - head.time > 0.5:  # the input has stalled
            self._agenda.add(now, *self.stop())
            return
        behind = head.at(now) - (self._tick - 1) - (0 if head.stalled else head.speed * (now - self._last))
        rate = min(head.speed * (0.5 if head.stalled else 1) + behind / _LOCK_SECONDS, _FASTEST * head.speed)
        self._due = max(self._last + 1 / max(rate, 1 / self._longest_gap), min(self._due, now))


class MidiClock(_Ticker):
    """24 pulses a quarter. The first pulse after Start or Continue is the place itself."""

    def __init__(self, latency: float = 0.0) -> None:
        # Ardour takes 250 ms without a pulse as a stop.
        super().__init__(lambda quarter: 24 * quarter, grain=6, slack=4, longest_gap=0.2, latency=latency)

    def _locate(self, tick: int) -> tuple[list[Message], list[Message]] | None:
        sixteenths = tick // 6
        if sixteenths == 0:
            return [], [START]
        return ([bytes((0xF2, sixteenths & 127, sixteenths >> 7))], [CONTINUE]) if sixteenths < 2**14 else None

    def _message(self, tick: int) -> bytes:
        return CLOCK

    def _halt(self) -> list[Message]:
        return [STOP]


class TimeCode(_Ticker):
    """25 frames a second of the score's own timeline. Eight quarter frames spell the time of the first of them."""

    def __init__(self, tempo_map: TempoMap, latency: float = 0.0) -> None:
        super().__init__(
            lambda quarter: 100 * float(tempo_map.seconds(quarter)), grain=8, slack=7, longest_gap=0.04, latency=latency
        )

    @staticmethod
    def _fields(tick: int) -> tuple[int, int, int, int]:
        """Frames, seconds, minutes, and hours with the code for 25 frames a second."""
        seconds, frames = divmod(tick // 8 * 2, 25)
        return frames, seconds % 60, seconds // 60 % 60, 1 << 5 | seconds // 3600 % 24

    def _locate(self, tick: int) -> tuple[list[Message], list[Message]]:
        return [bytes((0xF0, 0x7F, 0x7F, 1, 1, *self._fields(tick)[::-1], 0xF7))], []

    def _message(self, tick: int) -> bytes:
        piece = tick % 8
        return bytes((0xF1, piece << 4 | self._fields(tick)[piece // 2] >> 4 * (piece % 2) & 15))

    def _halt(self) -> list[Message]:
        return []


def make_sync(kind: str, tempo_map: TempoMap, latency: float) -> Performer:
    if kind.lower() not in ("clock", "mtc"):
        raise ScorefollowError(f"sync cannot be {kind!r}. It must be clock or mtc.")
    return MidiClock(latency) if kind.lower() == "clock" else TimeCode(tempo_map, latency)
