"""A ring of samples between the audio callback, which only writes, and one thread that only reads."""

import numpy as np

from scorefollow.compiled import Floats


class Ring:
    def __init__(self, capacity: int, channels: int) -> None:
        self._samples = np.zeros((capacity, channels), np.float32)
        self.written = self.read = self.dropped = 0

    def write(self, block: Floats) -> None:
        """Never waits: a reader that is a whole ring behind loses the oldest samples."""
        capacity = len(self._samples)
        at = self.written % capacity
        head = min(len(block), capacity - at)
        self._samples[at : at + head] = block[:head]
        self._samples[: len(block) - head] = block[head:]
        self.written += len(block)

    def take(self, upto: int, most: int) -> Floats:
        """At most `most` samples, and none past sample `upto`. Lost samples come as zeros, so the clock stays right."""
        count = min(upto - self.read, most)
        block = self._samples.take(np.arange(self.read, self.read + count), axis=0, mode="wrap")
        lost = min(max(self.written - len(self._samples) - self.read, 0), count)
        block[:lost] = 0
        self.dropped += lost
        self.read += count
        return block
