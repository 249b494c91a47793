"""The follower's thread: blocks from a source, through the follower, to the outputs."""

import queue
import time
import warnings
from collections.abc import Callable

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.base.events import Event, Position
from scorefollow.follow.follower import Follower
from scorefollow.io.source import Source
from scorefollow.session.clock import InputClock
from scorefollow.session.conductor import Conductor
from scorefollow.session.health import Health
from scorefollow.session.outputs import Output

_STALE_SECONDS = 0.3  # input this old is still followed, to catch up, but no longer played to
_FINISHED_SECONDS = 3.0  # of silence after the last note, before a live run ends


class Loop:
    """Other threads may read `position` and `health`, and call `call` and `stop`."""

    def __init__(self, follower: Follower, source: Source, *, keep_listening: bool = False) -> None:
        self.follower, self.source = follower, source
        self.conductor: Conductor | None = None
        self.outputs: list[Output] = []
        self.busy: Callable[[], bool] = lambda: False  # whether the accompaniment has more to play
        self.listening = True
        self.prompt = False  # whether a recording must go frame by frame, because `on_position` may act
        self.deaf_until = 0.0  # on the input's clock
        self.before_block: Callable[[float], None] = lambda _: None  # takes the seconds of input
        self.on_position: Callable[[Position], None] = lambda _: None  # after the performers, before the outputs
        self.clock = InputClock()
        self.position: Position | None = None
        self.health = Health(source)
        self.record: Callable[[Floats], None] = lambda _: None
        self.on_return: Callable[[], None] = lambda: None  # of a device that had vanished
        self._ends = source.live and not keep_listening
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._stopping = self._begun = self._muted = self._absent = False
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
        try:
            for samples, arrived in self.source.blocks():
                while not self._inbox.empty():
                    self._inbox.get()()
                if self._stopping:
                    return
                if len(samples):
                    self._take(samples, arrived)
            self._play_out()
            self._check_heard()
        finally:
            self.health.report()

    def _take(self, samples: Floats, arrived: float) -> None:
        source = self.source
        self.health.observe(samples)
        if source.live:
            self.clock.observe(self.health.seconds, arrived)
            self._mute(source.absent or time.perf_counter() - arrived > _STALE_SECONDS)
        if self._absent and not source.absent:
            self.on_return()
        self._absent = source.absent
        self.before_block(self.health.seconds)
        heard = samples if self.listening else np.zeros_like(samples)
        self.record(heard)
        first = round(self.health.seconds * source.rate) - len(samples)
        step = source.rate // 100 if self.conductor or self.prompt else len(samples)  # it hears of our notes in time
        for at in range(0, len(samples), step):
            piece, deaf = heard[at : at + step], first + at < self.deaf_until * source.rate
            self._deliver(self.follower.process(np.zeros_like(piece) if deaf else piece))

    def _mute(self, muted: bool) -> None:
        if muted and not self._muted and self.conductor:
            self.conductor.call(self.conductor.silence)
        self._muted = muted

    def _check_heard(self) -> None:
        if self._begun:
            return
        if self.health.silent:
            raise ScorefollowError(
                f"{self.source.name} is silent. Check the microphone and the channel, and record again."
            )
        message = f"The score's music was not heard in {self.source.name}. Is it the right recording?"
        warnings.warn(message, ScorefollowWarning, 1)

    def _deliver(self, events: list[Event]) -> None:
        if not events:
            return
        if self.conductor and not self._muted:
            self.conductor.write(events)
        self.position = position = next(event for event in reversed(events) if isinstance(event, Position))
        self.on_position(position)
        for output in self.outputs:
            output.write(events)
        self._begun |= position.state != "waiting"
        if position.state != "finished" or self.source.absent or self.busy():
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
