"""A synthesizer played to a sound card, with a watchdog: when a device vanishes, its callbacks just stop."""

import contextlib
import threading
import warnings
from pathlib import Path

from scorefollow.base import midi
from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.io.devices import playback
from scorefollow.io.devices.playback import Tap
from scorefollow.io.worker import Worker

_BLOCK_MS = 10  # the grain of a note's timing. Half of it costs nearly twice as much
_VANISHED_SECONDS = 0.6  # without a callback: less would take a busy machine for a lost device
_RETRY_SECONDS = 0.5


class Speakers:
    """One thread may `send`, and another `take_played`.

    `sound` is the file that the child process, `module`, plays from: for the usual one, a sound font or None.
    """

    def __init__(
        self, device: str | None, sound: Path | None, buffer_ms: float | None = None, *, module: str = playback.__name__
    ) -> None:
        self._device, self._module = device, module
        self._options = {"sound": sound and str(sound), "seconds": (buffer_ms or _BLOCK_MS) / 1000}
        self.absent = False
        self._settings: dict[bytes, bytes] = {}  # the last program, bend and controllers of each channel
        self._sending, self._closing = threading.Lock(), threading.Event()
        self._open()
        self._watchdog = threading.Thread(target=self._watch, name="speakers", daemon=True)
        self._watchdog.start()

    def send(self, message: bytes) -> None:
        kind, message = message[0] & 0xF0, message.ljust(3, b"\0")
        with self._sending:
            if kind in (midi.PROGRAM, midi.BEND, midi.CONTROL):
                self._settings[message[: 2 if kind == midi.CONTROL else 1]] = message
            if not self.absent:
                self._worker.send(message)

    def probe(self) -> None:
        """Play the test sound."""
        self.send(playback.PROBE)

    def take_played(self) -> Floats:
        """The stereo samples that the device has been given since the last call, at `rate`."""
        return self._tap.take()

    def close(self) -> None:
        self._closing.set()
        self._worker.close(0 if self.absent else 2.0)
        self._watchdog.join(2.0)
        self._worker.output.close()

    def _open(self) -> None:
        tap = Tap()
        try:
            self._worker = Worker(self._module, device=self._device, tap=tap.name, **self._options)
            found = self._worker.reply()
        finally:
            tap.unlink()
        self.name: str = found["name"]
        self.rate: int = found["rate"]
        self.latency: float = found["latency"]  # as the device tells it
        self._device = self._device and found["again"]  # the default stays whichever is the default
        self._tap = tap

    def _watch(self) -> None:
        seen = -1
        while not self._closing.wait(_VANISHED_SECONDS):
            if self._tap.written == seen:
                self._rescue()
                seen = -1
            else:
                seen = self._tap.written

    def _rescue(self) -> None:
        self.absent = True
        warnings.warn(f"The loudspeaker {self.name} has vanished. Waiting for it to return.", ScorefollowWarning, 1)
        while self.absent:
            self._worker.close(0.2)
            self._worker.output.close()
            if self._closing.wait(_RETRY_SECONDS):
                return
            with contextlib.suppress(ScorefollowError, ValueError):  # the second, if `close` comes between
                self._open()
                with self._sending:
                    self._worker.send(b"".join(self._settings.values()))
                    self.absent = False
        if self._closing.is_set():
            self._worker.close(0)
        else:
            warnings.warn(f"The loudspeaker {self.name} is back.", ScorefollowWarning, 1)
