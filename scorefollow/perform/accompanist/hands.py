"""The accompaniment's MIDI state: which keys and pedals are down, and how to leave none."""

from collections.abc import Iterable

from scorefollow.base import events, midi
from scorefollow.perform.accompanist.material import Action
from scorefollow.perform.performer import Message
from scorefollow.score.score import Control, Note

_PEDALS = (64, 66, 67)  # sustain, sostenuto and soft


class Hands:
    """Any thread may set `volume`, and a part's `balance`."""

    def __init__(self, volume: float, semitones: int, cents: float) -> None:
        self.volume, self.semitones, self._cents = volume, semitones, cents
        self.balance: dict[int, float] = {}  # a factor for each part's velocities
        self.muted: frozenset[int] = frozenset()
        self.down: dict[tuple[int, int], Note] = {}
        self._programs: dict[int, int] = {}
        self._controls: dict[tuple[int, int], int] = {}
        self._bent: set[int] = set()

    def strike(self, time: float, action: Action, note: Note, gain: float) -> list[Message]:
        """Nothing for a silenced note. Else its MIDI, and last its event for the log."""
        level = self.volume * self.balance.get(note.part, 1.0) * (note.part not in self.muted)
        if not level:
            return []
        velocity = min(max(round(note.velocity * level * gain), 1), 127)
        channel, key = action.channel, self._key(action.channel, note)
        messages: list[Message] = [midi.note_off(*key)] if key in self.down else []
        if self._programs.get(channel) != note.program:
            self._programs[channel] = note.program
            messages.append(midi.program(channel, note.program))
        if self._cents and channel not in self._bent and channel != midi.DRUM_CHANNEL:
            self._bent.add(channel)
            messages.append(midi.bend(channel, self._cents))
        self.down[key] = note
        return [
            *messages,
            midi.note_on(*key, velocity),
            events.Note(time, note.quarter, key[1], velocity, note.part + 1),
        ]

    def perform(self, action: Action) -> list[Message]:
        """A release or a controller."""
        if isinstance(action.what, Control):
            return self._control(action.channel, action.what.number, action.what.value)
        key = self._key(action.channel, action.what)
        if self.down.get(key) is not action.what:
            return []
        del self.down[key]
        return [midi.note_off(*key)]

    def change_key(self, semitones: int) -> list[Message]:
        """Nothing of the old key rings on, and the pedals stay as they were."""
        pedals = {key: value for key, value in self._controls.items() if key[1] in _PEDALS}
        messages, self.semitones = self.lift(), semitones
        return messages + [message for key, value in pedals.items() for message in self._control(*key, value)]

    def untune(self) -> list[Message]:
        """Leave the receiver at its own pitch."""
        bent, self._bent = self._bent, set()
        return [midi.bend(channel, 0) for channel in sorted(bent)]

    def lift(self) -> list[Message]:
        """Release every key and pedal."""
        messages: list[Message] = [midi.note_off(*key) for key in self.down]
        self.down.clear()
        for channel, number in [key for key in self._controls if key[1] in _PEDALS]:
            messages += self._control(channel, number, 0)
        return messages

    def restore(self, past: Iterable[Action]) -> list[Message]:
        """Set the controllers as those actions would have left them."""
        last = {(a.channel, a.what.number): a.what.value for a in past if isinstance(a.what, Control)}
        return [message for key, value in last.items() for message in self._control(*key, value)]

    def _key(self, channel: int, note: Note) -> tuple[int, int]:
        pitch = note.pitch + (self.semitones if channel != midi.DRUM_CHANNEL else 0)
        return channel, pitch + 12 * (pitch < 0) - 12 * (pitch > 127)

    def _control(self, channel: int, number: int, value: int) -> list[Message]:
        if self._controls.get((channel, number)) == value:
            return []
        self._controls[channel, number] = value
        return [midi.control(channel, number, value)]
