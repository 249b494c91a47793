"""Giving an MP3 its true length. libsndfile stops at the one that the file's first frame states or suggests."""

import mmap
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}  # of MPEG 1, 2 and 2.5
_KILOBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_BEGINNING = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|ID3[\2\3\4]\0")


class Mp3Frame(NamedTuple):
    start: int
    end: int
    form: tuple[int, bool]  # its rate, and whether it is mono
    tag: int  # where a header that states the length would begin


class WholeMp3(NamedTuple):
    data: bytes
    is_all: bool  # False if it goes on at another rate, or with other channels


def with_true_length(file: BinaryIO) -> WholeMp3 | None:
    """Its frames of sound after a header that counts them. None if the file's own does, or it is a pipe."""
    try:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):
        return None
    with data:
        if not (frames := [*_frames(data)]):
            return None
        first = frames[0]
        until = next((n for n, frame in enumerate(frames) if frame.form != first.form), len(frames))
        sound = [
            f
            for f in frames[:until]
            if data[f.tag : f.tag + 4] not in (b"Xing", b"Info") and data[f.start + 36 : f.start + 40] != b"VBRI"
        ]
        head, at = bytearray(data[first.start : first.end]), first.tag - first.start
        if bytes(head[at : at + 4]) in (b"Xing", b"Info") and head[at + 7 : at + 8] and head[at + 7] & 1:
            if int.from_bytes(head[at + 8 : at + 12]) >= len(sound) and until == len(frames):
                return None
        else:
            head[1:3] = head[1] | 1, head[2] & 0x0C | 0x90  # no checksum, and room for the header
            size = _frame(bytes(head[:4]), 0) or first
            head = (head[:4].ljust(at, b"\0") + b"Xing\0\0\0\1").ljust(size.end, b"\0")
        body = b"".join(data[frame.start : frame.end] for frame in sound)
        head[at + 8 : at + 12] = len(sound).to_bytes(4)
        if head[at + 7] & 2:
            head[at + 12 : at + 16] = min(len(head) + len(body), 2**32 - 1).to_bytes(4)
        return WholeMp3(bytes(head) + body, until == len(frames))


def _frames(data: mmap.mmap) -> Iterator[Mp3Frame]:
    """Past tags and damage. After those, a frame counts only if another follows it."""
    at, in_step = 0, False
    while found := _BEGINNING.search(data, at):
        in_step, at = in_step and found.start() == at, found.start()
        if found[0][:3] == b"ID3":
            at += 10 + sum((byte & 0x7F) << 7 * n for n, byte in enumerate(data[at + 6 : at + 10][::-1]))
        elif (frame := _frame(data, at)) and (in_step or _frame(data, frame.end)):
            yield frame
            at, in_step = frame.end, True
        else:
            at, in_step = at + 1, False


def _frame(data: mmap.mmap | bytes, at: int) -> Mp3Frame | None:
    head = data[at : at + 4]
    if len(head) < 4 or head[0] != 0xFF or not _BEGINNING.match(head):
        return None
    version, bits, rate, is_mono = head[1] >> 3 & 3, head[2] >> 4, head[2] >> 2 & 3, head[3] >> 6 == 3
    if bits in (0, 15) or rate == 3:
        return None
    hertz = _RATES[version][rate]
    size = (144_000 * _KILOBITS[bits - 1] if version == 3 else 72_000 * _LOW_KILOBITS[bits - 1]) // hertz
    side = (17 if is_mono else 32) if version == 3 else (9 if is_mono else 17)
    return Mp3Frame(at, at + size + (head[2] >> 1 & 1), (hertz, is_mono), at + 4 + side)
