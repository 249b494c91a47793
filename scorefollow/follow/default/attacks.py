"""Attacks as whole events, for the search and for hindsight. The beam itself needs none: it weighs every frame."""

import numpy as np

from scorefollow.audio.ear.network import SILENT
from scorefollow.audio.spectrum import PITCHES
from scorefollow.base.compiled import Floats, Ints, kernel

AGE = 6  # frames: about how old an attack is when it is reported
_THRESHOLD = 0.4  # the ear's chance at which a pitch counts as attacked: lower admits vibrato and echoes
_FAINT = 0.25  # and under which, by the time that it is read, it was none
_SILENT_FROM = 0.4  # and its chance of silence from which a pitch no longer counts as sounding
_GATHER = 2  # frames from the first note of a chord until it is read
_APART = 5  # frames between attacks
_SAME_NOTE = 3  # frames for which a pitch must have been stale to attack again


class Attacks:
    """`pitches` holds each pitch's chance of belonging to the latest attack."""

    def __init__(self) -> None:
        self.pitches = np.zeros(PITCHES, np.float32)
        self._last_fresh = np.full(PITCHES, -_SAME_NOTE - 1)
        self._frame = self._due = 0
        self._last = self.last_sound = -(10**6)
        self.gap = 0  # frames between the last two attacks

    def update(self, chances: Floats) -> bool:
        """Whether there is a new attack."""
        self._frame += 1
        fresh, sounding = _scan(chances, self._frame, self._last_fresh, self._frame == self._due, self.pitches)
        if sounding:
            self.last_sound = self._frame
        if self._frame == self._due and self.pitches.max() > _FAINT:
            self.gap, self._last = self._frame - self._last, self._frame
            return True
        if fresh and self._frame > self._due:
            self._due = max(self._frame + _GATHER, self._last + _APART)
        return False

    @property
    def just_heard(self) -> bool:
        return self._frame == self._last

    @property
    def silent_frames(self) -> int:
        return self._frame - self.last_sound


@kernel
def _scan(chances: Floats, frame: int, last_fresh: Ints, read: bool, pitches: Floats) -> tuple[bool, bool]:
    fresh = sounding = False
    for pitch in range(PITCHES):
        row = chances[:, pitch]
        sounding |= row[SILENT] < _SILENT_FROM
        if row[2] + row[3] > _THRESHOLD:
            fresh |= frame - last_fresh[pitch] > _SAME_NOTE
            last_fresh[pitch] = frame
        if read:
            pitches[pitch] = row[0] + row[1] + row[2] + row[3]
            if pitches[pitch] > _THRESHOLD:  # a late note of this chord is no new attack
                last_fresh[pitch] = frame + 1
    return fresh, sounding
