"""The level against which a spectrum is judged. It follows the music, and in a pause it keeps the room unheard."""

import numpy as np

from scorefollow.base.compiled import Floats, Record, Table, kernel, table


def _ratio(decibels: float) -> float:
    """Between two bands, which hold square roots of magnitudes."""
    return float(10 ** (decibels / 40))


_LEAST = _ratio(-100)  # of full scale: any lower, and the ripple of digital silence would be heard as notes
_DECAY = 0.997  # a frame: the remembered peak falls by about 5 dB a second
_RISING, _FALLING = 1 / 200, 1 / 2000  # a frame: how fast the usual level goes to a louder one, and to a softer one
_FAINT = _ratio(-15)  # of the usual level
_STEADY_RATE = 0.01  # a frame: each band's mean spans a second
_NEW = _ratio(15)  # over that mean, a band holds a new sound. Noise alone hardly ever gets there
_LULL_FRAMES = 250  # with nothing new, after which a faint sound is the room's
_HUSH = _ratio(70)  # the peak over the room's sound in a lull


class _Memory(Record):
    recent: float
    usual: float
    unchanged: int  # frames


class Level:
    """`peak[0]` is the recent maximum of the bands, except in a `lull`, when it is far above them."""

    def __init__(self, bands: Floats) -> None:
        self.lull = False
        self.peak = np.full(1, _LEAST, np.float32)
        self._arrays = bands, np.zeros_like(bands), table(_Memory), self.peak

    def update(self) -> None:
        self.lull = _update(*self._arrays)


@kernel
def _update(bands: Floats, means: Floats, memories: Table[_Memory], peak: Floats) -> bool:
    memory, highest = memories[0], 0.0
    memory.unchanged += 1
    for band in range(len(bands)):
        highest = max(highest, bands[band])
        if bands[band] > max(_NEW * means[band], _LEAST):
            memory.unchanged = 0
        means[band] += _STEADY_RATE * (bands[band] - means[band])
    if memory.unchanged > _LULL_FRAMES and highest < _FAINT * memory.usual:
        peak[0] = max(memory.recent, _HUSH * highest)
        return True
    peak[0] = memory.recent = max(highest, memory.recent * _DECAY, _LEAST)
    memory.usual += (highest - memory.usual) * (_RISING if highest > memory.usual else _FALLING)
    return False
