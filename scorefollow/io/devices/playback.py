"""The speakers' child process. It reads MIDI messages, three bytes each, and plays them on a synthesizer."""

import contextlib
import mmap
import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from scorefollow.audio.synth.probe import probe
from scorefollow.audio.synth.synth import Synth, open_synth, renderer
from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError
from scorefollow.io.devices import portaudio
from scorefollow.io.worker import answer, serve

_CAPACITY = 2**18  # stereo samples: over a second at any rate
_HEADER = 8  # bytes, which count the samples written
_SAMPLE = 8  # bytes
_SIZE = _HEADER + _SAMPLE * _CAPACITY
_MEMORY = Path("/dev/shm")  # where it exists, no disk can hold the audio callback up

PROBE = b"\xf4\0\0"  # a status that MIDI leaves undefined


class Tap:
    """Without a `name` it is made, and with one it is opened. One process writes, and one thread takes."""

    def __init__(self, name: str | None = None) -> None:
        if name is None:
            handle, name = tempfile.mkstemp(".tap", "scorefollow-", _MEMORY if os.access(_MEMORY, os.W_OK) else None)
            with open(handle, "wb") as new:  # noqa: PTH123
                new.write(bytes(_SIZE))
        self.name, self._taken = name, 0
        with Path(name).open("r+b") as file:
            memory = memoryview(mmap.mmap(file.fileno(), _SIZE))
        self._count, self._ring = memory[:_HEADER].cast("q"), memory[_HEADER:]
        self._samples = np.frombuffer(memory, np.float32, offset=_HEADER).reshape(-1, 2)

    @property
    def written(self) -> int:
        return self._count[0]

    def write(self, block: memoryview) -> None:
        """The bytes of stereo samples."""
        at = self._count[0] % _CAPACITY * _SAMPLE
        head = min(len(block), len(self._ring) - at)
        self._ring[at : at + head], self._ring[: len(block) - head] = block[:head], block[head:]
        self._count[0] += len(block) // _SAMPLE

    def take(self) -> Floats:
        """What has been written since the last call. It is valid until the ring comes round."""
        written = self.written
        first, self._taken = max(self._taken, written - _CAPACITY + 1), written
        start, end = first % _CAPACITY, written % _CAPACITY
        return self._samples[start:end] if start <= end else np.r_[self._samples[start:], self._samples[:end]]

    def unlink(self) -> None:
        """Whoever has it open keeps it. Windows refuses, and there the file stays in the temporary folder."""
        with contextlib.suppress(OSError):
            Path(self.name).unlink()


class Mixer:
    """The audio callback, for blocks of `count` samples. All that it gives the device, and only that, goes to the tap.

    It calls little, and NumPy hardly at all: on waking, the processor has to fetch afresh whatever code it runs.
    """

    def __init__(self, synth: Synth, rate: int, count: int, channels: int, tap: Tap) -> None:
        self.inbox: deque[bytes] = deque()
        self._synth, self._tap, self._probe, self._mono = synth, tap, probe(rate), channels == 1
        self._probed = len(self._probe)
        self._block = np.zeros((count, 2), np.float32)
        self._bytes, self._render = self._block.data.cast("B"), renderer(synth, self._block)
        self._render()  # loads whatever it needs before the device calls

    def __call__(self, out: Any, count: int, *_: Any) -> None:
        while self.inbox:
            if (message := self.inbox.popleft()) == PROBE:
                self._probed = 0
            else:
                self._synth.send(message)
        self._render()
        if self._probed < len(self._probe):
            rest = self._probe[self._probed :][:count]
            self._block[: len(rest)] += rest
            self._probed += count
        out[:] = self._block.mean(axis=1).tobytes() if self._mono else self._bytes
        self._tap.write(self._bytes)


def main(device: str | None, sound: str | None, tap: str, seconds: float) -> None:
    soundfont, messages = Path(sound) if sound else None, iter(lambda: os.read(0, 3), b"")
    play(device, tap, seconds, lambda rate: open_synth(rate, soundfont, reverb=True), messages)


def play(
    device: str | None, tap: str, seconds: float, make_synth: Callable[[int], Synth], messages: Iterable[bytes]
) -> None:
    """Until the messages end. A block lasts `seconds`, and `make_synth` takes the device's rate."""
    found, library = portaudio.find_device(device, "output"), portaudio.library()
    rate, channels = round(found["default_samplerate"]), min(found["max_output_channels"], 2)
    settings = portaudio.stream_settings(found, "output", rate, channels, seconds)
    mixer = Mixer(make_synth(rate), rate, settings["blocksize"], channels, Tap(tap))
    try:
        with library.RawOutputStream(**settings, callback=mixer) as stream:
            again = portaudio.lasting_name(found)
            answer(name=found["name"], again=again, rate=rate, latency=stream.latency + seconds / 2)
            for message in messages:
                mixer.inbox.append(message)
    except library.PortAudioError as error:
        raise ScorefollowError(f"Cannot play on {found['name']}: {error}. Name a --midi-out.") from None


if __name__ == "__main__":
    serve(main)
