"""The accompaniment's MIDI state: which keys and pedals are down, and how to leave none."""

from collections.abc import Iterable

from scorefollow import midi
from scorefollow.perform.accompanist.material import STRIKE, Action
from scorefollow.perform.performer import Message
from scorefollow.score.score import Control, Note

_PEDALS = (64, 66, 67)


class Hands:
    def __init__(self, volume: float) -> None:
        self.volume = volume
        self.down: dict[tuple[int, int], Note] = {}
        self._programs: dict[int, int] = {}
        self._controls: dict[tuple[int, int], int] = {}

    def velocity(self, note: Note) -> int:
        return min(round(note.velocity * self.volume), 127)

    def perform(self, action: Action) -> list[Message]:
        channel, what = action.channel, action.what
        if isinstance(what, Control):
            return self._control(channel, what.number, what.value)
        messages: list[Message] = []
        key = channel, what.pitch
        if key in self.down and (action.kind == STRIKE or self.down[key] is what):
            del self.down[key]
            messages.append(midi.note_off(*key))
        if action.kind == STRIKE and self.velocity(what):
            if self._programs.get(channel) != what.program:
                self._programs[channel] = what.program
                messages.append(midi.program(channel, what.program))
            self.down[key] = what
            messages.append(midi.note_on(*key, self.velocity(what)))
        return messages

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

    def _control(self, channel: int, number: int, value: int) -> list[Message]:
        if self._controls.get((channel, number)) == value:
            return []
        self._controls[channel, number] = value
        return [midi.control(channel, number, value)]
