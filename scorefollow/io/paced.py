"""A recording delivered at the speed of the music, as a microphone would."""

import time
from collections.abc import Iterator

from scorefollow.io.source import Block, Source


class Paced:
    live, latency = True, 0.0

    def __init__(self, source: Source) -> None:
        self._source = source
        self.name, self.rate = source.name, source.rate

    def blocks(self) -> Iterator[Block]:
        due, step = time.perf_counter(), self.rate // 200
        for samples, _ in self._source.blocks():
            for at in range(0, len(samples), step):
                piece = samples[at : at + step]
                due += len(piece) / self.rate
                time.sleep(max(due - time.perf_counter(), 0))
                yield Block(piece, due)

    def close(self) -> None:
        self._source.close()
