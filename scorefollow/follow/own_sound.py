"""Taking the accompaniment, which the microphone hears too, out of the ear's verdict."""

from collections import deque

import numpy as np

from scorefollow import midi
from scorefollow.audio.ear import HELD, SILENT
from scorefollow.audio.spectrum import LOWEST_PITCH, PITCHES
from scorefollow.compiled import Floats, Ints, kernel

_ATTACK_SECONDS = 0.35  # covers the way to the loudspeaker and back, and the ear's memory of an attack
_RING_SECONDS = 0.4
_PARTIALS = (0, 12, 19, 24, 28, -12)  # semitones at which the ear may take one note for another
_PARTIAL_KEPT = 0.4  # of the soloist's next note, where it is a partial of a fresh note of ours
_BLEED_RATE = 0.01
_AUDIBLE = 0.06


class OwnSound:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._inbox: deque[tuple[float, bytes]] = deque()
        self._spans = np.full((2, 128), -np.inf)  # when each pitch began and ends
        self._down: set[tuple[int, int]] = set()
        self._bleed = np.zeros(1)
        self.active = False

    def send(self, time: float, message: bytes) -> None:
        """Any thread may tell of a MIDI message that sounds at that time."""
        if message[0] & 0x0F != midi.DRUM_CHANNEL and (midi.is_note_on(message) or midi.is_note_off(message)):
            self._inbox.append((time, message))
            self.active = True

    def remove(self, time: float, chances: Floats, now: Ints, coming: Ints) -> float:
        """Returns how audible it is, from 0 to 1. `now` and `coming` are the rows of the soloist's present and next notes."""
        while self._inbox and self._inbox[0][0] <= time:
            sent, message = self._inbox.popleft()
            key, pitch = (message[0] & 0x0F, message[1]), message[1]
            if midi.is_note_on(message):
                self._down.add(key)
                self._spans[:, pitch] = sent, np.inf
            else:
                self._down.discard(key)
                if all(other != pitch for _, other in self._down):
                    self._spans[1, pitch] = sent
        return _remove(time, self._spans, self._bleed, chances, now, coming)


@kernel
def _remove(time: float, spans: Floats, bleed: Floats, chances: Floats, now: Ints, coming: Ints) -> float:
    """`bleed[0]` is the running share of its own notes that the ear hears: with headphones, nothing is removed."""
    kept, held_kept = np.ones(PITCHES), np.ones(PITCHES)
    for pitch in range(128):
        fresh = time - spans[0, pitch] < _ATTACK_SECONDS
        if not fresh and time - spans[1, pitch] > _RING_SECONDS:
            continue
        for up in _PARTIALS:
            row = pitch + up - LOWEST_PITCH
            if not 0 <= row < PITCHES or row in now:
                continue
            if row not in coming:
                kept[row] = min(kept[row], 0.1 if up else 0.01)
                if up == 0 and not fresh and time < spans[1, pitch]:
                    bleed[0] += _BLEED_RATE * (1 - chances[SILENT, row] - bleed[0])
            else:
                kept[row] = min(kept[row], (_PARTIAL_KEPT if up else 0.02) if fresh else 1.0)
                held_kept[row] = min(held_kept[row], 0.3)
    strength = min(max(bleed[0] / _AUDIBLE - 0.5, 0.0), 1.0)
    for row in range(PITCHES):
        for age in range(HELD + 1 if min(kept[row], held_kept[row]) < 1 else 0):
            removed = chances[age, row] * (1 - min(kept[row], held_kept[row] if age == HELD else 1.0) ** strength)
            chances[age, row] -= removed
            chances[SILENT, row] += removed
    return float(strength)
