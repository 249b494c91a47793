"""A sound card's input, at the device's own rate, with a watchdog.

When a device vanishes its callbacks just stop. Silence then stands in for it, so that time runs on.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator

import numpy as np

from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.io.devices import capture
from scorefollow.io.source import Block, Source
from scorefollow.io.worker import Worker

_VANISHED_SECONDS = 0.6
_RETRY_SECONDS = 0.5
_STARTING_SECONDS = 2.0
_GAP_SECONDS = 0.05  # an overrun shorter than this cannot be told from a late callback


class Microphone(Source):
    """`channel` counts from 1. Without it the first two channels are mixed."""

    live = True

    def __init__(self, device: str | None = None, channel: int | None = None) -> None:
        self._worker, self._channel = Worker(capture.__name__, device=device, channel=channel, rate=None), channel
        found = self._worker.reply()
        self.name, self.rate, self.latency = found["name"], found["rate"], found["latency"]
        self._channels: int = found["channels"]
        self._arrivals: queue.Queue[tuple[Floats, float, bool]] = queue.Queue(4096)
        self._closing = threading.Event()
        self._rescuer: threading.Thread | None = None

    def blocks(self) -> Iterator[Block]:
        self._start(self._worker)
        last = time.perf_counter() + _STARTING_SECONDS
        while True:
            try:
                samples, arrived, overrun = self._arrivals.get(timeout=0.05)
            except queue.Empty:
                now = time.perf_counter()
                if now - last > _VANISHED_SECONDS and self._arrivals.empty():
                    self._rescue()
                yield Block(self._silence(now - last if self.absent else 0), now)
                last = now if self.absent else last
                continue
            self.absent, self.overruns = False, self.overruns + overrun
            if overrun and (gap := arrived - last - len(samples) / self.rate) > _GAP_SECONDS:
                samples = np.concatenate([self._silence(gap), samples])
            last = arrived
            yield Block(samples, arrived)

    def close(self) -> None:
        self._closing.set()
        self._worker.close(0 if self.absent else 2.0)

    def _silence(self, seconds: float) -> Floats:
        return np.zeros((round(min(seconds, capture.RING_SECONDS) * self.rate), self._channels), np.float32)

    def _start(self, worker: Worker) -> None:
        worker.send(b"!")
        worker.reply()
        threading.Thread(target=self._receive, args=(worker,), name="microphone", daemon=True).start()

    def _receive(self, worker: Worker) -> None:
        with worker.output as pipe:
            while len(header := pipe.read(capture.HEADER.size)) == capture.HEADER.size:
                size, arrived, overrun = capture.HEADER.unpack(header)
                if len(data := pipe.read(size)) == size:
                    self._arrivals.put((np.frombuffer(data, np.float32).reshape(-1, self._channels), arrived, overrun))

    def _rescue(self) -> None:
        self.absent = True
        if not (self._rescuer and self._rescuer.is_alive()):
            self._rescuer = threading.Thread(target=self._reopen, name="rescue", daemon=True)
            self._rescuer.start()

    def _reopen(self) -> None:
        name = self.name.partition(" (hw:")[0]  # ALSA's card number may change when a device is plugged in again
        while not self._closing.wait(_RETRY_SECONDS) and self.absent:
            self._worker.close(0.2)
            with contextlib.suppress(ScorefollowError):
                self._worker = Worker(capture.__name__, device=name, channel=self._channel, rate=self.rate)
                if self._worker.reply()["channels"] == self._channels:
                    self._start(self._worker)
                    self._closing.wait(_STARTING_SECONDS)
