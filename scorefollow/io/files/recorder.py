"""Keeping the input. The header is brought up to date with every write, so the file is whole after a kill."""

import contextlib
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from scorefollow.audio.ear.keys import KEYS, ROW_RATE, STRUCK
from scorefollow.base import midi
from scorefollow.base.compiled import Floats
from scorefollow.base.storage import hold

_LARGEST = 2**32 - 1


def suffix_for(*, keyboard: bool) -> str:
    return ".mid" if keyboard else ".wav"


def open_recorder(path: Path, rate: int, *, keyboard: bool, replace: bool) -> "KeyRecorder | WaveRecorder":
    """The file is valid from the start, and is held until it is closed."""
    file = path.open("wb" if replace else "xb")
    hold(file)
    recorder = KeyRecorder(file) if keyboard else WaveRecorder(file, rate)
    try:
        recorder.write(np.zeros((0, 1)))
    except OSError:
        with contextlib.suppress(OSError):
            file.close()
        if not replace:
            path.unlink()
        raise
    return recorder


class _Growing:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, 0

    def _append(self, header: bytes, data: bytes, trailer: bytes = b"") -> None:
        self._file.seek(len(header) + self._size)
        self._file.write(data + trailer)
        self._size += len(data)
        self._file.seek(0)
        self._file.write(header)
        self._file.flush()

    def close(self) -> None:
        self._file.close()


class WaveRecorder(_Growing):
    """32-bit float, which is what the follower heard. Past 4 GB the file becomes RF64."""

    def __init__(self, file: BinaryIO, rate: int) -> None:
        super().__init__(file)
        self._rate = rate

    def write(self, samples: Floats) -> None:
        data, width = samples.astype("<f4").tobytes(), 4 * samples.shape[1]
        size = self._size + len(data)
        large = size + 72 > _LARGEST
        header = struct.pack("<4sI4s", b"RF64" if large else b"RIFF", min(size + 72, _LARGEST), b"WAVE")
        header += struct.pack("<4sIQQQI", b"ds64" if large else b"JUNK", 28, size + 72, size, size // width, 0)
        header += struct.pack("<4sIHHIIHH", b"fmt ", 16, 3, width // 4, self._rate, self._rate * width, width, 32)
        self._append(header + struct.pack("<4sI", b"data", _LARGEST if large else size), data)


class KeyRecorder(_Growing):
    """A MIDI file with a tick for each row. It holds the keys, which are what the follower heard, and no velocities."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._last, self._waited = np.zeros(KEYS), 0

    def write(self, rows: Floats) -> None:
        from mido.midifiles.meta import encode_variable_int

        data = b""
        for row in rows:
            messages = [
                midi.note_off(0, key) for key in np.flatnonzero((self._last > 0) & np.isin(row, (0, STRUCK))).tolist()
            ]
            for message in messages + [midi.note_on(0, key, 80) for key in np.flatnonzero(row == STRUCK).tolist()]:
                data += bytes(encode_variable_int(self._waited)) + message
                self._waited = 0
            self._last, self._waited = row, self._waited + 1
        if data or not self._size:
            ending = b"\0\xff\x2f\0"
            length = self._size + len(data) + len(ending)
            self._append(struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, ROW_RATE // 2, b"MTrk", length), data, ending)
