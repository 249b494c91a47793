"""Opening a recording, whose kind is told by its content."""

from collections.abc import Iterator
from pathlib import Path

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import read_upto
from scorefollow.io.devices.keyboard import KeyboardFile
from scorefollow.io.files.audio_file import AudioFile, UnreadableError
from scorefollow.io.files.pcm import ENCODINGS, Decoded, Pcm
from scorefollow.io.source import Block, Source, check_channel
from scorefollow.score.musicxml import xml_file

STANDARD_INPUT = Path("-")


def open_recording(path: Path, channel: int | None = None, raw: str | None = None) -> Source:
    """`channel` counts from 1. `raw` is RATE[:CHANNELS[:ENCODING]], for samples without a header."""
    if raw and path != STANDARD_INPUT:
        raise ScorefollowError("--raw describes standard input: use it with --input -.")
    source = _standard_input(raw) if path == STANDARD_INPUT else _file(path)
    return source if channel is None or isinstance(source, KeyboardFile) else _OneChannel(source, channel)


def _standard_input(raw: str | None) -> AudioFile | Pcm:
    if raw is None:
        try:
            return AudioFile(None)
        except UnreadableError:
            raise ScorefollowError(
                "Standard input is not WAV. For raw samples add --raw RATE[:CHANNELS[:ENCODING]]."
            ) from None
    words = raw.lower().split(":")
    rate, channels, encoding = [*words, *("1", "s16le")[len(words) - 1 :]][:3]
    if not (rate.isdecimal() and channels.isdecimal() and 0 < int(channels) <= 256 and encoding in ENCODINGS):
        raise ScorefollowError(
            f"--raw cannot be {raw!r}. Write RATE[:CHANNELS[:{'|'.join(ENCODINGS)}]], such as 48000:2."
        )
    return Pcm(0, "standard input", int(rate), int(channels), ENCODINGS[encoding])


def _file(path: Path) -> AudioFile | Pcm | KeyboardFile:
    head = b"?" if path.is_fifo() else read_upto(path, 4096, "recording")
    if not head:
        raise ScorefollowError(f"The recording {path} is empty. Record or copy it again.")
    if b"MThd\0\0\0" in head[:132]:
        return KeyboardFile(path)
    if xml_file.is_zip(head) or xml_file.is_musicxml(head):
        raise ScorefollowError(f"{path} is a score or an archive, not a recording. Give a sound file in its place.")
    try:
        return AudioFile(path)
    except UnreadableError:
        return Decoded(path)


class _OneChannel(Source):
    def __init__(self, source: AudioFile | Pcm, channel: int) -> None:
        try:
            check_channel(source.name, channel, source.channels)
        except ScorefollowError:
            source.close()
            raise
        self._source, self._channel = source, channel
        self.name, self.rate = source.name, source.rate

    def blocks(self) -> Iterator[Block]:
        for samples, arrived in self._source.blocks():
            yield Block(samples[:, self._channel - 1 : self._channel], arrived)

    def close(self) -> None:
        self._source.close()
