"""The speakers' child process. It reads MIDI messages, three bytes each, and plays them on a synthesizer."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.io.devices import portaudio
from scorefollow.io.devices.tap import Tap
from scorefollow.io.worker import answer, serve
from scorefollow.synth.probe import probe
from scorefollow.synth.synth import Synth, open_synth

PROBE = b"\xf4\0\0"  # a status that MIDI leaves undefined


class Mixer:
    """The audio callback. All that it gives the device, and only that, goes to the tap."""

    def __init__(self, synth: Synth, rate: int, tap: Tap) -> None:
        self.inbox: deque[bytes] = deque()
        self._synth, self._tap, self._probe = synth, tap, probe(rate)
        self._unplayed = self._probe[:0]
        synth.render_stereo(rate // 100)  # loads whatever it needs before the device calls

    def __call__(self, out: Floats, count: int, *_: Any) -> None:
        while self.inbox:
            if (message := self.inbox.popleft()) == PROBE:
                self._unplayed = self._probe
            else:
                self._synth.send(message)
        samples = self._synth.render_stereo(count)
        if len(self._unplayed):
            samples[: len(self._unplayed)] += self._unplayed[:count]
            self._unplayed = self._unplayed[count:]
        np.maximum(np.minimum(samples, 1, out=samples), -1, out=samples)
        out[:] = samples if out.shape[1] == 2 else samples.mean(axis=1, keepdims=True)
        self._tap.write(samples)


def main(device: str | None, sound: str | None, tap: str, seconds: float) -> None:
    soundfont, messages = Path(sound) if sound else None, iter(lambda: os.read(0, 3), b"")
    play(device, tap, seconds, lambda rate: open_synth(rate, soundfont, reverb=True), messages)


def play(
    device: str | None, tap: str, seconds: float, make_synth: Callable[[int], Synth], messages: Iterable[bytes]
) -> None:
    """Until the messages end. A block lasts `seconds`, and `make_synth` takes the device's rate."""
    found, library = portaudio.find_device(device, "output"), portaudio.library()
    rate, channels = round(found["default_samplerate"]), min(found["max_output_channels"], 2)
    mixer = Mixer(make_synth(rate), rate, Tap(tap))
    try:
        settings = portaudio.stream_settings(found, "output", rate, channels, seconds)
        with library.OutputStream(**settings, callback=mixer) as stream:
            again = portaudio.lasting_name(found)
            answer(name=found["name"], again=again, rate=rate, latency=stream.latency + seconds / 2)
            for message in messages:
                mixer.inbox.append(message)
    except library.PortAudioError as error:
        raise ScorefollowError(f"Cannot play on {found['name']}: {error}. Name a --midi-out.") from None


if __name__ == "__main__":
    serve(main)
