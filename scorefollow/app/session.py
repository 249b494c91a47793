"""One run: a source through the follower to the outputs."""

import gc
import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from scorefollow.app.clock import InputClock
from scorefollow.app.outputs import Output
from scorefollow.events import Position
from scorefollow.follow.follower import Follower
from scorefollow.io.source import Source

_FINISHED_SECONDS = 3.0  # of silence after the last note, before a live run ends


class Session:
    """Other threads may read `position` and `level_db`, and call `stop`."""

    def __init__(self, follower: Follower, source: Source, *, keep_listening: bool = False) -> None:
        self.outputs: list[Output] = []
        self.clock = InputClock()
        self.position: Position | None = None
        self.level_db = -math.inf
        self._follower, self._source = follower, source
        self._ends = source.live and not keep_listening
        self._stopping = False
        self._last_unfinished = 0.0

    def stop(self) -> None:
        self._stopping = True

    def run(self) -> None:
        consumed = 0
        for samples, arrived in self._source.blocks():
            if self._stopping:
                return
            if not len(samples):
                continue
            consumed += len(samples)
            if self._source.live:
                self.clock.observe(consumed / self._source.rate, arrived)
            if events := self._follower.process(samples):
                for output in self.outputs:
                    output.write(events)
                self._note(next(event for event in reversed(events) if isinstance(event, Position)))
            peak = 20 * math.log10(max(float(np.abs(samples).max()), 1e-6))
            self.level_db = max(peak, self.level_db - 40 * len(samples) / self._source.rate)

    def _note(self, position: Position) -> None:
        self.position = position
        if position.state != "finished":
            self._last_unfinished = position.time
        elif self._ends and position.time - self._last_unfinished > _FINISHED_SECONDS:
            self.stop()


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
