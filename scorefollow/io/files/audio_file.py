"""A recording in one of libsndfile's formats, streamed from its file."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path

from scorefollow.base.errors import ScorefollowWarning
from scorefollow.io.devices.native import hushed
from scorefollow.io.source import Block, Source


class UnreadableError(Exception):
    """libsndfile does not know the format, or finds no samples."""


class AudioFile(Source):
    """With None for a path it reads standard input."""

    def __init__(self, path: Path | None) -> None:
        import soundfile

        self.name = path.name if path else "standard input"
        self._error = soundfile.SoundFileError
        self._source = path.open("rb", 0) if path else None
        try:
            with hushed():
                self._file = soundfile.SoundFile(self._source.fileno() if self._source else 0, closefd=False)
        except self._error:
            self._close_source()
            raise UnreadableError from None
        # soundfile seeks after every read, which makes an MP3 click and a cut-off file fail.
        self._file.seekable = lambda: False
        self.rate, self.channels = self._file.samplerate, self._file.channels
        self._size = self.rate // (4 if path else 100)
        if not self._file.frames:
            self.close()
            raise UnreadableError

    def blocks(self) -> Iterator[Block]:
        done = 0
        try:
            while len(samples := self._file.read(self._size, dtype="float32", always_2d=True)):
                done += len(samples)
                yield Block(samples, math.nan)
        except self._error:
            message = f"{self.name} is damaged or cut off after {done / self.rate:.1f} s: the rest is left out."
            warnings.warn(message, ScorefollowWarning, 1)

    def close(self) -> None:
        self._file.close()
        self._close_source()

    def _close_source(self) -> None:
        if self._source:
            self._source.close()
