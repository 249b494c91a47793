"""The demo's performance as an input, which can be heard as it is followed."""

import math
from collections.abc import Iterator

from scorefollow.io.devices.speakers import Speakers
from scorefollow.io.source import Block, Source
from scorefollow.session.demo.performance import RATE, Performance

_BLOCK = 110  # samples: 5 ms, the grain of the notes' timing


class DemoTake(Source):
    """Its notes go to the speakers as their samples go to the follower."""

    name, rate = "the demo", RATE

    def __init__(
        self, performance: Performance, messages: list[tuple[float, bytes]], speakers: Speakers | None
    ) -> None:
        self._samples, self._messages, self._speakers = performance.samples, messages[::-1], speakers

    def blocks(self) -> Iterator[Block]:
        for at in range(0, len(self._samples), _BLOCK):
            while self._speakers and self._messages and self._messages[-1][0] <= at / self.rate:
                self._speakers.send(self._messages.pop()[1])
            yield Block(self._samples[at : at + _BLOCK, None], math.nan)

    def close(self) -> None:
        if self._speakers:
            self._speakers.close()
