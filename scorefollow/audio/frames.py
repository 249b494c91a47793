"""Blocks of input, of either kind, to a (time, frame) pair every 10 ms."""

from collections.abc import Iterator

from scorefollow.audio.downmix import Downmix
from scorefollow.audio.framer import Framer
from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError

_MOST_CHANNELS = 256


class SoundFrames:
    def __init__(self, rate: int) -> None:
        self._framer, self._downmix = Framer(rate), Downmix(1)

    def push(self, block: Floats) -> Iterator[tuple[float, Floats]]:
        if block.ndim not in (1, 2) or (block.ndim == 2 and not 0 < block.shape[1] <= _MOST_CHANNELS):
            raise ScorefollowError(
                f"Samples must be shaped (samples,) or (samples, up to {_MOST_CHANNELS} channels), not {block.shape}."
            )
        if block.ndim == 2 and block.shape[1] > 1:
            if self._downmix.channels != block.shape[1]:
                self._downmix = Downmix(block.shape[1])
            block = self._downmix.mix(block)
        return self._framer.push(block.ravel())


class KeyFrames:
    def __init__(self, rate: int) -> None:
        self._rate, self._rows = rate, 0

    def push(self, block: Floats) -> Iterator[tuple[float, Floats]]:
        for row in block:
            self._rows += 1
            yield self._rows / self._rate, row
