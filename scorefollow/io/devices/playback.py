"""The speakers' child process. It reads MIDI messages, three bytes each, and plays them on a synthesizer."""

import os
import queue
import threading
from pathlib import Path

import numpy as np

from scorefollow.errors import ScorefollowError
from scorefollow.io.devices import portaudio
from scorefollow.io.worker import answer, serve
from scorefollow.synth.synth import open_synth

_BLOCK = 128  # samples: the grain of a note's timing


def main(device: str | None, soundfont: str | None) -> None:
    found, library = portaudio.find_device(device, "output"), portaudio.library()
    rate, channels = round(found["default_samplerate"]), min(found["max_output_channels"], 2)
    synth = open_synth(rate, Path(soundfont) if soundfont else None, reverb=True)
    synth.render(_BLOCK)  # loads any kernels
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        while message := os.read(0, 3):
            inbox.put(message)
        inbox.put(b"")

    threading.Thread(target=read, daemon=True).start()
    try:
        with library.OutputStream(rate, 0, found["index"], channels, "float32", "low") as stream:
            answer(latency=stream.latency + _BLOCK / rate)
            while True:
                while not inbox.empty():
                    if not (message := inbox.get()):
                        return
                    synth.send(message)
                samples = synth.render(_BLOCK).clip(-1, 1).astype(np.float32)
                stream.write(np.repeat(samples[:, None], channels, axis=1))
    except library.PortAudioError as error:
        raise ScorefollowError(f"Cannot play on {found['name']}: {error}. Name a --midi-out.") from None


if __name__ == "__main__":
    serve(main)
