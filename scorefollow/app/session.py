"""One run: a source through the follower to the outputs."""

import gc
import math
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from scorefollow.app.clock import InputClock
from scorefollow.app.conductor import Conductor
from scorefollow.app.outputs import Output
from scorefollow.events import Event, Position
from scorefollow.follow.follower import Follower
from scorefollow.io.source import Source

_FINISHED_SECONDS = 3.0  # of silence after the last note, before a live run ends


class Session:
    """Other threads may read `position` and `level_db`, and call `call` and `stop`."""

    def __init__(self, follower: Follower, source: Source, *, keep_listening: bool = False) -> None:
        self.follower, self.source = follower, source
        self.conductor: Conductor | None = None
        self.outputs: list[Output] = []
        self.busy: Callable[[], bool] = lambda: False  # whether the accompaniment has more to play
        self.listening = True
        self.clock = InputClock()
        self.position: Position | None = None
        self.level_db = -math.inf
        self._ends = source.live and not keep_listening
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._stopping = False
        self._last_unfinished = 0.0

    def call(self, action: Callable[[], None]) -> None:
        """Run `action` on the follower's thread, between blocks."""
        self._inbox.put(action)

    def stop(self) -> None:
        self._stopping = True

    def wait_at(self, quarter: float) -> None:
        self.follower.wait_at(quarter)
        self.position = None

    def run(self) -> None:
        consumed, source = 0, self.source
        for samples, arrived in source.blocks():
            while not self._inbox.empty():
                self._inbox.get()()
            if self._stopping:
                return
            if not len(samples):
                continue
            consumed += len(samples)
            if source.live:
                self.clock.observe(consumed / source.rate, arrived)
            heard = samples if self.listening else np.zeros_like(samples)
            step = source.rate // 100 if self.conductor else len(samples)  # the follower hears of our notes in time
            for at in range(0, len(samples), step):
                self._deliver(self.follower.process(heard[at : at + step]))
            peak = 20 * math.log10(max(float(np.abs(samples).max()), 1e-6))
            self.level_db = max(peak, self.level_db - 40 * len(samples) / source.rate)
        self._play_out()

    def _deliver(self, events: list[Event]) -> None:
        if not events:
            return
        if self.conductor:
            self.conductor.write(events)
        for output in self.outputs:
            output.write(events)
        self.position = position = next(event for event in reversed(events) if isinstance(event, Position))
        if position.state != "finished" or self.busy():
            self._last_unfinished = position.time
        elif self._ends and position.time - self._last_unfinished > _FINISHED_SECONDS:
            self.stop()

    def _play_out(self) -> None:
        """A recording that ends with the soloist's last note still gets its postlude."""
        last = self.follower.model.timeline.onset_quarter[-1]
        if not (self.conductor and self.position and self.position.quarter >= last):
            return
        if not self.source.live:
            self.conductor.finish(self.busy)
        while self.source.live and self.busy() and not self._stopping:
            time.sleep(0.05)


@contextmanager
def on_stage(session: Session) -> Iterator[None]:
    """Make the interpreter prompt, and let signals end the run between blocks so that every output closes."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)  # the longest that the callback or the conductor waits for the GIL
    gc.freeze()  # a full collection of Numba's objects would take tens of milliseconds
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = {number: signal.signal(number, lambda *_: session.stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        gc.unfreeze()
        sys.setswitchinterval(interval)
