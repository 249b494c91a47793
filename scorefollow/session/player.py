"""Accompaniment and MIDI clock for programs that have their own audio and MIDI ports."""

from collections.abc import Iterable

from scorefollow.base.events import Event, Note
from scorefollow.follow.own_sound import OwnSound
from scorefollow.perform.performer import Message, Performer
from scorefollow.session.conductor import Conductor, Desk


class Player:
    """Turns a follower's events into MIDI messages, each with its time. `build_player` makes one.

    `notes` holds a `Note` for each accompaniment note that the last `process` struck.
    """

    def __init__(self, performers: Iterable[Performer], own_sound: OwnSound) -> None:
        self._own_sound = own_sound
        self.notes: list[Note] = []
        self._messages: list[tuple[float, bytes]] = []
        desks: list[Desk] = [(performer, self._collect) for performer in performers]
        self._conductor = Conductor(desks)

    def process(self, events: Iterable[Event]) -> list[tuple[float, bytes]]:
        """The messages that fall due up to the last of these events."""
        self.notes = []
        self._conductor.write(list(events))
        return self._take()

    def stop(self) -> list[tuple[float, bytes]]:
        """The messages that leave the receiver silent and stopped."""
        self._conductor.silence()
        return self._take()

    def _collect(self, time: float, message: Message) -> None:
        if isinstance(message, bytes):
            self._own_sound.send(time, message)
            self._messages.append((time, message))
        elif isinstance(message, Note):
            self.notes.append(message)

    def _take(self) -> list[tuple[float, bytes]]:
        messages, self._messages = self._messages, []
        return messages
