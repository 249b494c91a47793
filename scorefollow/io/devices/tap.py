"""A copy of all that the speakers' child process plays, in memory that it shares with its parent."""

import contextlib
import mmap
import os
import tempfile
from pathlib import Path

import numpy as np

from scorefollow.base.compiled import Floats

_CAPACITY = 2**18  # stereo samples: over a second at any rate
_HEADER = 8  # bytes, which count the samples written
_SAMPLE = 8  # bytes
_SIZE = _HEADER + _SAMPLE * _CAPACITY
_MEMORY = Path("/dev/shm")  # where it exists, no disk can hold the audio callback up


class Tap:
    """Without a `name` it is made, and with one it is opened. One process writes, and one thread takes."""

    def __init__(self, name: str | None = None) -> None:
        if name is None:
            handle, name = tempfile.mkstemp(".tap", "scorefollow-", _MEMORY if os.access(_MEMORY, os.W_OK) else None)
            with open(handle, "wb") as new:  # noqa: PTH123
                new.write(bytes(_SIZE))
        self.name, self._taken = name, 0
        with Path(name).open("r+b") as file:
            memory = memoryview(mmap.mmap(file.fileno(), _SIZE))
        self._count, self._ring = memory[:_HEADER].cast("q"), memory[_HEADER:]
        self._samples = np.frombuffer(memory, np.float32, offset=_HEADER).reshape(-1, 2)

    @property
    def written(self) -> int:
        return self._count[0]

    def write(self, block: memoryview) -> None:
        """The bytes of stereo samples."""
        at = self._count[0] % _CAPACITY * _SAMPLE
        head = min(len(block), len(self._ring) - at)
        self._ring[at : at + head], self._ring[: len(block) - head] = block[:head], block[head:]
        self._count[0] += len(block) // _SAMPLE

    def take(self) -> Floats:
        """What has been written since the last call. It is valid until the ring comes round."""
        written = self.written
        first, self._taken = max(self._taken, written - _CAPACITY + 1), written
        start, end = first % _CAPACITY, written % _CAPACITY
        return self._samples[start:end] if start <= end else np.r_[self._samples[start:], self._samples[:end]]

    def unlink(self) -> None:
        """Whoever has it open keeps it. Windows refuses, and there the file stays in the temporary folder."""
        with contextlib.suppress(OSError):
            Path(self.name).unlink()
