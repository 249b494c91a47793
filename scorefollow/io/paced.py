"""A recording delivered at the speed of the music, as a microphone would."""

import time
from collections.abc import Iterator

from scorefollow.io.source import Block, Source


class Paced(Source):
    live = True

    def __init__(self, source: Source) -> None:
        self._source = source
        self.name, self.rate = source.name, source.rate
        self.keyboard = source.keyboard

    def blocks(self) -> Iterator[Block]:
        due, step = time.perf_counter(), max(self.rate // 200, 1)
        for samples, _ in self._source.blocks():
            if not len(samples):
                yield Block(samples, time.perf_counter())
            for at in range(0, len(samples), step):
                piece = samples[at : at + step]
                due += len(piece) / self.rate
                time.sleep(max(due - time.perf_counter(), 0))
                yield Block(piece, due)

    def close(self) -> None:
        self._source.close()
