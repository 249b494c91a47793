"""The microphone's child process. It describes the device, waits for a byte, and then writes blocks of samples."""

import queue
import struct
import sys
import threading
import time
from typing import Any

from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.io.devices import portaudio
from scorefollow.io.devices.ring import Ring
from scorefollow.io.source import check_channel
from scorefollow.io.worker import answer, serve

HEADER = struct.Struct("<Id?")  # bytes of samples, when they arrived, and whether some before them were lost
RING_SECONDS = 10


def main(device: str | None, channel: int | None, rate: int | None) -> None:
    found, library = portaudio.find_device(device, "input"), portaudio.library()
    name, available, rate = found["name"], found["max_input_channels"], rate or round(found["default_samplerate"])
    if channel is not None:
        check_channel(name, channel, available)
    opened, first = channel or min(available, 2), (channel or 1) - 1
    answer(name=name, rate=rate, channels=opened - first, latency=found["default_low_input_latency"])
    if not sys.stdin.buffer.read(1):
        return
    ring = Ring(RING_SECONDS * rate, opened - first)
    arrivals: queue.SimpleQueue[tuple[int, float, bool]] = queue.SimpleQueue()

    def callback(samples: Floats, count: int, times: Any, status: Any) -> None:
        """One copy, and a put that never blocks. PortAudio's time stamps are zero on some hosts."""
        ring.write(samples[:, first:])
        arrivals.put((ring.written, time.perf_counter(), status.input_overflow))

    def forward() -> None:
        with open(sys.stdout.fileno(), "wb", closefd=False) as out:
            while True:
                (written, arrived, overrun), dropped = arrivals.get(), ring.dropped
                data = ring.take(written, rate).tobytes()
                out.write(HEADER.pack(len(data), arrived, overrun or ring.dropped > dropped) + data)
                out.flush()

    try:
        with library.InputStream(rate, 0, found["index"], opened, "float32", "low", callback=callback):
            answer()
            threading.Thread(target=forward, daemon=True).start()
            sys.stdin.buffer.read()
    except library.PortAudioError as error:
        raise ScorefollowError(f"Cannot open {name}: {error}. Is another program using it?") from None


if __name__ == "__main__":
    serve(main)
