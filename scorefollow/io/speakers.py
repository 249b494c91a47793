"""A synthesizer played to a sound card."""

import queue
import threading
import warnings
from collections.abc import Callable

import numpy as np

from scorefollow.errors import ScorefollowError, ScorefollowWarning
from scorefollow.io import portaudio
from scorefollow.io.native import hushed
from scorefollow.model.synth import Synth

_BLOCK = 128  # samples: the grain of a note's timing


class Speakers:
    """A thread renders and writes, so no Python runs in this stream's callback. Any thread may `send`."""

    def __init__(self, device: str | None, open_synth: Callable[[int], Synth]) -> None:
        self._device = portaudio.find_device(device, "output")
        self._rate, self._channels = (
            round(self._device["default_samplerate"]),
            min(self._device["max_output_channels"], 2),
        )
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._synth = open_synth(self._rate)
        self._open()

    def _open(self) -> None:
        library = portaudio.library()
        try:
            with hushed():
                self._stream = library.OutputStream(
                    self._rate, device=self._device["index"], channels=self._channels, dtype="float32", latency="low"
                )
                self._stream.start()
        except library.PortAudioError as error:
            raise ScorefollowError(f"Cannot play on {self._device['name']}: {error}. Name a --midi-out.") from None
        self.latency: float = self._stream.latency + _BLOCK / self._rate
        self._running = True
        self._thread = threading.Thread(target=self._play, name="speakers", daemon=True)
        self._thread.start()

    def send(self, message: bytes) -> None:
        self._inbox.put(message)

    def close(self) -> None:
        self._running = False
        self._thread.join(1.0)
        if not self._thread.is_alive():
            with hushed():
                self._stream.close()
            self._synth.close()

    def _play(self) -> None:
        try:
            while self._running:
                while not self._inbox.empty():
                    self._synth.send(self._inbox.get())
                samples = self._synth.render(_BLOCK).clip(-1, 1).astype(np.float32)
                self._stream.write(np.repeat(samples[:, None], self._channels, axis=1))
        except portaudio.library().PortAudioError as error:
            warnings.warn(f"{self._device['name']} stopped playing: {error}.", ScorefollowWarning, 1)
