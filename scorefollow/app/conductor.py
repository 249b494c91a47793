"""Calling performers when they are due, and delivering what they send."""

import math
import queue
import threading
from collections.abc import Callable, Sequence
from functools import partial

from scorefollow.events import Event
from scorefollow.perform.performer import Message, Performer

Sink = Callable[[float, Message], None]  # takes the time and the message
Desk = tuple[Performer, Sink]


class Conductor:
    """For a file run: time is whatever the latest event says."""

    def __init__(self, desks: Sequence[Desk]) -> None:
        self._desks = desks
        self._now = 0.0

    def write(self, events: list[Event]) -> None:
        for event in events:
            self._catch_up(event.time)
            for performer, _ in self._desks:
                performer.hear(event)
        self._catch_up(self._now)

    def call(self, action: Callable[[], None]) -> None:
        """Run `action` on the performers' thread."""
        action()

    def silence(self) -> None:
        """Stop every performer, even if another fails. They start again with the next events."""
        failures = []
        for performer, sink in self._desks:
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
        return min((performer.due() for performer, _ in self._desks), default=math.inf)

    def _play(self, now: float) -> None:
        self._now = max(self._now, now)
        for performer, sink in self._desks:
            if performer.due() <= self._now:
                for message in performer.play(self._now):
                    sink(self._now, message)

    def _catch_up(self, until: float) -> None:
        while (due := self._due()) <= until:
            self._play(due)
        self._now = max(self._now, until)


class LiveConductor(Conductor):
    """Runs the performers on a thread of their own, which wakes between frames for whatever is due."""

    def __init__(self, desks: Sequence[Desk], clock: Callable[[], float]) -> None:
        super().__init__(desks)
        self._clock = clock
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="conductor", daemon=True)
        self._thread.start()

    def write(self, events: list[Event]) -> None:
        self._raise()
        self._inbox.put(partial(self._hear, events))

    def call(self, action: Callable[[], None]) -> None:
        self._inbox.put(action)

    def close(self) -> None:
        self._inbox.put(None)
        self._thread.join(2.0)
        self._raise()

    def _raise(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    def _hear(self, events: list[Event]) -> None:
        for event in events:
            for performer, _ in self._desks:
                performer.hear(event)

    def _run(self) -> None:
        try:
            try:
                self._serve()
            finally:
                self.silence()
        except Exception as error:
            self._error = error

    def _serve(self) -> None:
        while True:
            try:
                action = self._inbox.get(timeout=min(max(self._due() - self._clock(), 0.0), 0.1))
            except queue.Empty:
                pass
            else:
                if action is None:
                    return
                action()
            self._play(self._clock())
