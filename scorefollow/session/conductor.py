"""Calling performers when they are due, and delivering what they send."""

import contextlib
import math
import queue
import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

from scorefollow.base.events import Event
from scorefollow.io.devices.native import precise_waits
from scorefollow.perform.performer import Message, Performer

Sink = Callable[[float, Message], None]  # takes the time and the message
Seat = tuple[Performer, Sink]
_LONGEST_SLEEP_SECONDS = 0.1  # the input's clock may be set anew in the meantime


class Conductor:
    """For a file run: time is whatever the latest event says."""

    def __init__(self, seats: Sequence[Seat]) -> None:
        self._seats = seats
        self._now = 0.0

    def write(self, events: list[Event]) -> None:
        for event in events:
            self._catch_up(event.time)
            for performer, _ in self._seats:
                performer.hear(event)
        self._catch_up(self._now)

    def call(self, action: Callable[[], None]) -> None:
        """Run `action` on the performers' thread."""
        action()

    def silence(self) -> None:
        """Stop every performer, even if another fails. They start again with the next events."""
        failures = []
        for performer, sink in self._seats:
            try:
                for message in performer.stop():
                    sink(self._now, message)
            except Exception as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def finish(self, busy: Callable[[], bool]) -> None:
        """Play on past the end of the input, for as long as `busy` and something is due."""
        while busy() and (due := self._due()) < math.inf:
            self._play(due)

    def close(self) -> None:
        self.silence()

    def _due(self) -> float:
        return min((performer.due() for performer, _ in self._seats), default=math.inf)

    def _play(self, now: float) -> None:
        self._now = max(self._now, now)
        for performer, sink in self._seats:
            if performer.due() <= self._now:
                for message in performer.play(self._now):
                    sink(self._now, message)

    def _catch_up(self, until: float) -> None:
        while (due := self._due()) <= until:
            self._play(due)
        self._now = max(self._now, until)


class LiveConductor(Conductor):
    """Plays the performers on a thread of their own, which wakes for whatever is due.

    While that thread sleeps, they hear events on the caller's, since to wake it for every frame costs more.
    """

    def __init__(self, seats: Sequence[Seat], clock: Callable[[], float]) -> None:
        super().__init__(seats)
        self._clock = clock
        self._inbox: deque[Callable[[], None] | None] = deque()
        self._bell: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._turn = threading.Lock()  # held by whichever thread is using the performers
        self._waking_at = math.inf
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="conductor", daemon=True)
        self._thread.start()

    def write(self, events: list[Event]) -> None:
        """Never waits, and sends nothing itself."""
        self._raise()
        if self._inbox or not self._turn.acquire(blocking=False):
            self.call(partial(self._hear, events))
            return
        try:
            self._hear(events)
            sooner = self._due() < self._waking_at
        finally:
            self._turn.release()
        if sooner:
            self._bell.put(None)

    def call(self, action: Callable[[], None] | None) -> None:
        self._inbox.append(action)
        self._bell.put(None)

    def close(self) -> None:
        self.call(None)
        self._thread.join(2.0)
        self._raise()

    def _raise(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    def _hear(self, events: list[Event]) -> None:
        for event in events:
            for performer, _ in self._seats:
                performer.hear(event)

    def _run(self) -> None:
        self._turn.acquire()  # and it is kept once this thread has ended
        try:
            try:
                with precise_waits():
                    self._serve()
            finally:
                self.silence()
        except Exception as error:
            self._error = error

    def _serve(self) -> None:
        while True:
            if self._inbox:
                if (action := self._inbox.popleft()) is None:
                    return
                action()
            else:
                self._sleep()
            self._play(self._clock())

    def _sleep(self) -> None:
        now = self._clock()
        self._waking_at = min(self._due(), now + _LONGEST_SLEEP_SECONDS)
        self._turn.release()
        with contextlib.suppress(queue.Empty):
            self._bell.get(timeout=max(self._waking_at - now, 0.0))
        self._turn.acquire()
