"""The ear's verdict, reduced to what a chord chart can be compared with."""

from scorefollow.audio.ear.network import SILENT
from scorefollow.audio.spectrum import LOWEST_PITCH, PITCHES
from scorefollow.compiled import Floats, kernel

# A frame's features: three chromas, each summing to at most one, and the strength of an attack
ALL, BASS, TOP, ATTACK, FEATURES = 0, 12, 24, 36, 37
DELAY_FRAMES = 5  # by which they lag the sound
_SOUNDING_FRAMES, _SILENT_FRAMES = 3, 400


@kernel
def features(chances: Floats, out: Floats) -> None:
    out[:] = 0
    below = above = 1.0  # the chance that nothing lower, or higher, sounds
    attack = 0.0
    for row in range(PITCHES):
        pitch, sounding = row + LOWEST_PITCH, (1 - chances[SILENT, row]) ** 2
        out[ALL + pitch % 12] += sounding
        out[BASS + pitch % 12] += sounding * below * min(max((57 - pitch) / 9, 0.0), 1.0)
        below *= 1 - sounding
        attack += chances[2, row] ** 2
        high = PITCHES - 1 - row
        sounding = (1 - chances[SILENT, high]) ** 2
        out[TOP + (high + LOWEST_PITCH) % 12] += sounding * above * (high + LOWEST_PITCH >= 55)
        above *= 1 - sounding
    out[ALL:BASS] /= max(out[ALL:BASS].sum(), 0.5)
    out[ATTACK] = min(attack, 1.0)


class Gate:
    """Open from the first pitched sound until a long silence."""

    def __init__(self) -> None:
        self.open = False
        self._count = 0

    def opens(self, heard: Floats) -> bool:
        """Take a frame's features, and say whether it has just opened."""
        self._count = self._count + 1 if (heard[ALL:BASS].sum() > 0.8) != self.open else 0
        if self._count < (_SILENT_FRAMES if self.open else _SOUNDING_FRAMES):
            return False
        self.open, self._count = not self.open, 0
        return self.open
