"""What every input looks like to the application."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from scorefollow.compiled import Floats


class Block(NamedTuple):
    samples: Floats  # (samples, channels); empty when a live input has nothing new
    arrived: float  # `time.perf_counter()` when its last sample came in; NaN for a file read at full speed


class Source(Protocol):
    name: str
    rate: int
    live: bool
    latency: float  # seconds from a sound to its samples

    def blocks(self) -> Iterator[Block]:
        """Start the input and deliver it. A live input yields at least ten times a second."""

    def close(self) -> None: ...
