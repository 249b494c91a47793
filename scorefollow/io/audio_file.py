"""A recording, streamed from its file."""

import math
from collections.abc import Iterator
from pathlib import Path

from scorefollow.errors import ScorefollowError
from scorefollow.io.source import Block


class AudioFile:
    """`channel` counts from 1. Without it all channels are delivered."""

    live, latency = False, 0.0

    def __init__(self, path: Path, channel: int | None = None) -> None:
        import soundfile

        self.name = path.name
        try:
            path.open("rb").close()
            self._file = soundfile.SoundFile(path)
        except OSError as error:
            raise ScorefollowError(f"Cannot read the recording {path}: {error.strerror}. Check the path.") from None
        except soundfile.SoundFileError:
            raise ScorefollowError(f"{path} is not a recording that can be read: convert it to WAV or FLAC.") from None
        self.rate: int = self._file.samplerate
        if channel is not None and not 1 <= channel <= self._file.channels:
            self.close()
            raise ScorefollowError(f"{path} has no channel {channel}: choose from 1 to {self._file.channels}.")
        self._channels = slice(None) if channel is None else slice(channel - 1, channel)

    def blocks(self) -> Iterator[Block]:
        while len(samples := self._file.read(self.rate // 4, dtype="float32", always_2d=True)):
            yield Block(samples[:, self._channels], math.nan)

    def close(self) -> None:
        self._file.close()
