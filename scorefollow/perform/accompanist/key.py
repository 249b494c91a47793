"""The key and tuning that the accompaniment takes: the given ones, or else a key found by ear."""

from scorefollow.base.settings import Settings, tuning_offset
from scorefollow.follow.default.tracker import SoundingPitch

_FIRST_READINGS = 3  # in a row, five a second, before the first key is believed
_LATER_READINGS = 20  # and before another is: a singer who strays for a bar must be led back, not followed
_AWAY = 0.7  # semitones: a player between two keys does not make it go to and fro


def nearest(semitones: float) -> float:
    """The same key within half an octave, so that the accompaniment keeps its register."""
    return (semitones + 6) % 12 - 6


class Key:
    """`semitones` and `cents` are what the accompaniment should be moved by."""

    def __init__(self, settings: Settings) -> None:
        self._tuning, cents = tuning_offset(settings)
        self.cents = cents or 0.0
        transpose = settings.transpose
        self._given, self._found = transpose is not None, False
        self.semitones = self._candidate = round(nearest(transpose or 0)) + self._tuning
        self._readings = 0

    def hear(self, pitch: SoundingPitch) -> int | None:
        """If this reading changes the key, returns the `--transpose` that would have given it."""
        if self._given or not pitch.settled:
            return None
        away = abs(nearest(pitch.semitones + (pitch.cents - self.cents) / 100 - self.semitones)) > _AWAY
        heard = round(nearest(pitch.semitones - self._tuning)) + self._tuning if away else self.semitones
        self._readings = self._readings + 1 if heard == self._candidate else 1
        self._candidate = heard
        if self._readings < (_LATER_READINGS if self._found else _FIRST_READINGS):
            return None
        self._found, before, self.semitones = True, self.semitones, heard
        return pitch.semitones - self._tuning if heard != before else None
