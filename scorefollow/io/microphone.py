"""A sound card's input, at the device's own rate."""

import queue
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.io import portaudio
from scorefollow.io.native import hushed
from scorefollow.io.ring import Ring
from scorefollow.io.source import Block

_RING_SECONDS = 10


class Microphone:
    """`channel` counts from 1. Without it the first two channels are mixed."""

    live = True

    def __init__(self, device: str | None = None, channel: int | None = None) -> None:
        self._device = portaudio.find_device(device, "input")
        self.name: str = self._device["name"]
        self.rate = round(self._device["default_samplerate"])
        self.latency: float = self._device["default_low_input_latency"]
        available = self._device["max_input_channels"]
        if channel is not None and not 1 <= channel <= available:
            raise ScorefollowError(f"{self.name} has no channel {channel}: choose from 1 to {available}.")
        self._opened = channel or min(available, 2)
        self._first = (channel or 1) - 1
        self._ring = Ring(_RING_SECONDS * self.rate, self._opened - self._first)
        self._arrivals: queue.SimpleQueue[tuple[int, float]] = queue.SimpleQueue()
        self._stream: Any = None

    def blocks(self) -> Iterator[Block]:
        self._open()
        while True:
            try:
                written, arrived = self._arrivals.get(timeout=0.1)
            except queue.Empty:
                yield Block(np.zeros((0, 1), np.float32), time.perf_counter())
            else:
                yield Block(self._ring.take(written, self.rate), arrived)

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()

    def _open(self) -> None:
        library = portaudio.library()
        try:
            with hushed():
                self._stream = library.InputStream(
                    device=self._device["index"],
                    channels=self._opened,
                    samplerate=self.rate,
                    dtype="float32",
                    latency="low",
                    callback=self._callback,
                )
                self._stream.start()
        except library.PortAudioError as error:
            raise ScorefollowError(f"Cannot open {self.name}: {error}. Is another program using it?") from None

    def _callback(self, samples: Floats, count: int, times: Any, status: Any) -> None:
        """On PortAudio's thread: one copy, and a put that never blocks. Its time stamps are zero on some hosts."""
        self._ring.write(samples[:, self._first :])
        self._arrivals.put((self._ring.written, time.perf_counter()))
