"""Sending messages at places in the score."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from scorefollow.base import midi
from scorefollow.base.events import Event, Position
from scorefollow.perform.performer import Agenda, Keys, Message, Osc
from scorefollow.score.score import EPSILON

_LEAP_SECONDS = 1.5
_NOTE_SECONDS = 0.1


class Cue(NamedTuple):
    quarter: float
    messages: tuple[Message, ...]
    lead: float = 0.0  # seconds
    skipped: str = "latest"  # when jumped over: "drop", "send", or send if "latest" for its address


def _addressee(message: Message) -> object:
    """Messages with the same addressee overwrite each other's effect."""
    if isinstance(message, bytes):
        return message[:2] if message[0] & 0xF0 == midi.CONTROL else message[:1]
    return message.address if isinstance(message, Osc) else None


class CuePlayer:
    """Each cue is sent once, and again only after a jump back to before it."""

    def __init__(self, cues: Iterable[Cue]) -> None:
        self._cues = sorted(cues, key=lambda cue: cue.quarter)
        self._quarters = [cue.quarter for cue in self._cues]
        self._longest_lead = max((cue.lead for cue in self._cues), default=0.0)
        self._agenda, self._keys = Agenda(), Keys()
        self._quarter = -math.inf  # the furthest since the last jump
        self._next = 0
        self._early: set[int] = set()  # beyond `_next`, and sent for their lead
        self._state: dict[object, Message] = {}

    def hear(self, event: Event) -> None:
        if not isinstance(event, Position) or event.state in ("waiting", "lost"):
            return
        pace = event.tempo / 60
        if abs(event.quarter - self._quarter) > _LEAP_SECONDS * pace:
            self._jump(event.time, bisect_left(self._quarters, event.quarter - 0.3 * pace))
            self._quarter = event.quarter
        self._quarter = max(self._quarter, event.quarter)
        for n in range(self._next, len(self._cues)):
            cue = self._cues[n]
            ahead = (cue.quarter - EPSILON - event.quarter) / pace
            if ahead > self._longest_lead:
                break
            if ahead <= cue.lead and n not in self._early:
                self._early.add(n)
                self._send(event.time, cue.messages)
        while self._next in self._early and self._quarters[self._next] <= event.quarter:
            self._early.remove(self._next)
            self._next += 1

    def due(self) -> float:
        return min(self._agenda.due(), self._keys.next_release())

    def play(self, now: float) -> list[Message]:
        messages = self._keys.release(now)
        for message in self._agenda.take(now):
            if isinstance(message, bytes) and midi.is_note_on(message):
                messages += self._keys.strike(message[0] & 15, message[1], message[2], now + _NOTE_SECONDS)
            else:
                messages.append(message)
        return messages

    def stop(self) -> list[Message]:
        return self._keys.release()

    def _send(self, time: float, messages: Iterable[Message]) -> None:
        for message in messages:
            self._state[_addressee(message)] = message
            self._agenda.add(time, message)

    def _jump(self, time: float, to: int) -> None:
        for n in range(self._next, to):
            if self._cues[n].skipped == "send" and n not in self._early:
                self._send(time, self._cues[n].messages)
        latest = {_addressee(m): (m, cue.skipped) for cue in self._cues[:to] for m in cue.messages}
        self._send(time, [m for key, (m, rule) in latest.items() if rule == "latest" and self._state.get(key) != m])
        self._next, self._early = to, {n for n in self._early if n >= to > self._next}
