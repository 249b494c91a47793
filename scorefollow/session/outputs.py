"""Where events go. Nothing here may keep the follower waiting in a live run."""

import queue
import threading
import time
import warnings
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from scorefollow.base.errors import ScorefollowWarning
from scorefollow.base.events import Event, Onset, Position, Prediction
from scorefollow.io.osc import OscOut

Item = TypeVar("Item")
_BACKLOG = 30_000  # writes: minutes of a stalled disk
_CLOSING_SECONDS = 3.0
_GATHER_SECONDS = 0.1  # between wake-ups, each of which costs more than a write. A kill loses that much


class Output(Protocol):
    def write(self, events: list[Event], /) -> None: ...


class Collected(list[Event]):
    write = list.extend


class Background(Generic[Item]):
    """Writes on a thread of its own. A full disk or a closed pipe gives one warning, and the music goes on."""

    def __init__(
        self, name: str, write: Callable[[Item], None], close: Callable[[], None], *, prompt: bool = False
    ) -> None:
        self._name, self._write, self._close, self._prompt = name, write, close, prompt
        self._queue: queue.SimpleQueue[Item | None] = queue.SimpleQueue()
        self._failure = ""
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def write(self, item: Item) -> None:
        if self._queue.qsize() > _BACKLOG:
            self._fail("it does not keep up")
        if not self._failure:
            self._queue.put(item)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(_CLOSING_SECONDS)
        if self._thread.is_alive():
            self._fail("it does not keep up")

    def _run(self) -> None:
        try:
            try:
                while (item := self._queue.get()) is not None:
                    self._write(item)
                    if not self._prompt and self._queue.empty():
                        time.sleep(_GATHER_SECONDS)
            finally:
                self._close()
        except OSError as error:
            self._fail(error.strerror or str(error))

    def _fail(self, reason: str) -> None:
        if not self._failure:
            self._failure = reason
            warnings.warn(f"Stopped writing {self._name}: {reason}. Following goes on.", ScorefollowWarning, 1)


class OscEvents:
    """Events as the OSC messages of docs/events.md."""

    def __init__(self, osc: OscOut) -> None:
        self._osc = osc
        self._state = ""
        self._chord = "", "", 0

    def write(self, events: list[Event]) -> None:
        for e in events:
            if isinstance(e, Position):
                if e.state != self._state:
                    self._state = e.state
                    self._osc.send("/scorefollow/state", [e.state])
                if e.chord and (chord := (e.chord, e.section or "", e.chorus or 1)) != self._chord:
                    self._chord = chord
                    self._osc.send("/scorefollow/chord", chord)
                self._osc.send("/scorefollow/position", [e.quarter, e.measure, e.beat, e.tempo, e.confidence])
                if e.accompaniment is not None:
                    self._osc.send("/scorefollow/accompaniment", [e.accompaniment, e.count_in or 0])
            elif isinstance(e, Onset):
                self._osc.send("/scorefollow/onset", [e.quarter, e.onset_time, *e.pitches])
            elif isinstance(e, Prediction):
                self._osc.send("/scorefollow/prediction", [e.quarter, e.onset_time - e.time, *e.pitches])
