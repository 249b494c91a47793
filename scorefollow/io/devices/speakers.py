"""A synthesizer played to a sound card."""

from pathlib import Path

from scorefollow.io.worker import Worker


class Speakers:
    """With no sound font it is the embedded synthesizer."""

    def __init__(self, device: str | None, soundfont: Path | None) -> None:
        self._options = {"device": device, "soundfont": soundfont and str(soundfont)}
        self._worker = Worker("scorefollow.io.devices.playback", **self._options)
        self.latency: float = self._worker.reply()["latency"]

    def send(self, message: bytes) -> None:
        self._worker.send(message.ljust(3, b"\0"))

    def reopen(self) -> None:
        fresh = Worker("scorefollow.io.devices.playback", **self._options)
        self.close(0.2)
        fresh.reply()
        self._worker = fresh

    def close(self, patience: float = 2.0) -> None:
        self._worker.close(patience)
        self._worker.output.close()
