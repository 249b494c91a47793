"""Raw samples from a pipe: standard input, or ffmpeg decoding a file."""

import math
import os
import queue
import shutil
import struct
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scorefollow.base.errors import ScorefollowError
from scorefollow.io.source import Block, Source

ENCODINGS = {"s16le": "<i2", "s32le": "<i4", "f32le": "<f4"}


class Pcm(Source):
    """A thread reads, so that a stalled pipe cannot keep Ctrl-C waiting."""

    def __init__(self, descriptor: int, name: str, rate: int, channels: int, dtype: str) -> None:
        self.name, self.rate, self.channels = name, rate, channels
        self._descriptor, self._dtype = descriptor, np.dtype(dtype)
        self._chunks: queue.Queue[bytes] = queue.Queue(16)

    def blocks(self) -> Iterator[Block]:
        threading.Thread(target=self._read, name="pipe", daemon=True).start()
        width, data = self._dtype.itemsize * self.channels, b""
        scale = np.float32(1 if self._dtype.kind == "f" else 2.0 ** (1 - 8 * self._dtype.itemsize))
        while True:
            try:
                if not (chunk := self._chunks.get(timeout=0.1)):
                    return
            except queue.Empty:
                chunk = b""
            data += chunk
            samples = np.frombuffer(data, self._dtype, len(data) // width * self.channels).astype(np.float32)
            data = data[samples.size * self._dtype.itemsize :]
            yield Block(scale * samples.reshape(-1, self.channels), math.nan)

    def close(self) -> None:
        """Standard input is not ours to close."""

    def _read(self) -> None:
        try:
            while chunk := os.read(self._descriptor, 65536):
                self._chunks.put(chunk)
        except OSError:
            pass
        self._chunks.put(b"")


class Decoded(Pcm):
    """Whatever ffmpeg can read, from that file alone."""

    def __init__(self, path: Path) -> None:
        if not (ffmpeg := shutil.which("ffmpeg")):
            raise ScorefollowError(f"{path} is not a recording that can be read: install ffmpeg, or convert it to WAV.")
        words = [ffmpeg, "-nostdin", "-protocol_whitelist", "file", "-i", f"file:{path.absolute()}"]
        words += ["-vn", "-map_metadata", "-1", "-c:a", "pcm_f32be", "-f", "au", "-"]
        # In a session of its own, so that Ctrl-C reaches us first.
        self._process = subprocess.Popen(
            words, 0, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
        )
        assert self._process.stdout
        self._pipe = self._process.stdout
        header = self._pipe.read(24)
        if len(header) < 24:
            self.close()
            raise ScorefollowError(f"{path} is not a recording, or has no sound in it. Name an audio or video file.")
        offset, _, _, rate, channels = struct.unpack(">5I", header[4:])
        self._pipe.read(offset - 24)
        super().__init__(self._pipe.fileno(), path.name, rate, channels, ">f4")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._pipe.close()
