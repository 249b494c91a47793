"""The event log: JSON Lines, after a first line that gives the format's version."""

import codecs
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.events import Event, Position
from scorefollow.base.storage import writing

VERSION = 1
_LONGEST_LINE = 10_000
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


def read_positions(path: Path) -> list[Position]:
    """A last line that a kill cut off is left out."""
    positions, damaged = [], 0
    try:
        with path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell redirects
        with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as lines:
            for number, line in enumerate(iter(lambda: lines.readline(_LONGEST_LINE), ""), 1):
                if damaged and line.strip():
                    raise ScorefollowError(f"{path}, line {damaged}, is not an event. Is it a log from --log?")
                try:
                    positions += _position(json.loads(line), path) if line.strip() else []
                except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
                    damaged = number
    except OSError as error:
        raise ScorefollowError(f"Cannot read the log {path}: {error.strerror}. Check the path.") from None
    if not positions:
        raise ScorefollowError(f"{path} has no positions. Is it a log from --log?")
    return positions


def _position(record: dict[str, Any], path: Path) -> list[Position]:
    if record["type"] == "header" and record["version"] > VERSION:
        raise ScorefollowError(f"{path} has version {record['version']}, and this release reads {VERSION}. Update it.")
    if record["type"] != "position":
        return []
    time, quarter, measure, beat, tempo, confidence = numbers = [float(record[key]) for key in Position.__slots__[:6]]
    if not all(abs(number) < 1e9 for number in numbers):
        raise ValueError
    return [
        Position(time, quarter, int(measure), beat, tempo, confidence, record["state"], chorus=record.get("chorus"))
    ]
