"""The event log: JSON Lines, after a first line that gives the format's version."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scorefollow.events import Event
from scorefollow.storage import writing

VERSION = 1
_DIGITS = {"tempo": 2, "confidence": 3, "beat": 4}


def as_record(event: Event) -> dict[str, Any]:
    record: dict[str, Any] = {"type": event.type}
    for key in event.__slots__:
        value = getattr(event, key)
        if value is not None:
            record[key] = round(value, _DIGITS.get(key, 6)) if isinstance(value, float) else value
    return record


class EventLog:
    """`-` is standard output. Each write is whole lines and unbuffered, so a killed run leaves a readable log."""

    def __init__(self, path: str) -> None:
        self.name = "the log on standard output" if path == "-" else path
        self._encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
        with writing(path):
            self._file = Path(path).open("wb", 0) if path != "-" else open(sys.stdout.fileno(), "wb", 0, closefd=False)  # noqa: SIM115
        self._pending = self._encode({"type": "header", "time": 0.0, "version": VERSION}) + "\n"

    def write(self, events: Iterable[Event]) -> None:
        data = (self._pending + "".join(self._encode(as_record(event)) + "\n" for event in events)).encode()
        self._pending = ""
        while data:
            data = data[self._file.write(data) :]

    def close(self) -> None:
        with self._file:
            self.write([])
