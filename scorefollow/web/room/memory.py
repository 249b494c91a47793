"""What the room remembers: the choices for each piece, the latest first, and the set list."""

import json
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.base.storage import read_limited, replacing, writing
from scorefollow.base.text import decode
from scorefollow.web.room.choices import Choices
from scorefollow.web.room.library import Entry, create

VERSION = 1
_LIMIT_BYTES = 16 * 2**20


class Memory:
    """The file is read again before each change, since another room may be open. Its faults are only warnings.

    One thread may change it, and any may read `pieces` and `set_list`.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._writable = path, True
        self.pieces: dict[Entry, Choices] = {}
        self.set_list: list[Entry] = []
        self._load()

    def remember(self, entry: Entry, choices: Choices) -> None:
        self._load()
        self.pieces = {entry: choices} | self.pieces | {entry: choices}
        self._save()

    def set_set_list(self, entries: list[Entry]) -> None:
        self._load()
        self.set_list = list(dict.fromkeys(entries))
        self._save()

    def _load(self) -> None:
        if not (self._writable and self._path.is_file()):
            return None
        try:
            stored = json.loads(decode(read_limited(self._path, _LIMIT_BYTES, "room's file")))
            if stored["version"] > VERSION:
                return self._give_up(f"{self._path} is of a later release than this one.")
            pieces = {as_entry(row): Choices().changed(row["choices"], self._path.name) for row in stored["pieces"]}
            self.pieces, self.set_list = pieces, [*map(as_entry, stored["set_list"])]
        except (ScorefollowError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            self._put_aside(f" {error}" if isinstance(error, ScorefollowError) else "")

    def _put_aside(self, cause: str) -> None:
        try:
            with writing(self._path):
                aside = self._path.replace(create(self._path.parent, "room, damaged", ".json"))
        except ScorefollowError as error:
            self._give_up(str(error))
        else:
            message = f"The remembered choices could not be read, and were put aside as {aside}.{cause}"
            warnings.warn(message, ScorefollowWarning, 1)

    def _save(self) -> None:
        stored = {
            "version": VERSION,
            "pieces": [entry._asdict() | {"choices": asdict(choices)} for entry, choices in self.pieces.items()],
            "set_list": [entry._asdict() for entry in self.set_list],
        }
        if not self._writable:
            return
        try:
            with writing(self._path):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(self._path) as file:
                    file.write(json.dumps(stored, indent=1).encode())
        except ScorefollowError as error:
            self._give_up(str(error))

    def _give_up(self, cause: str) -> None:
        self._writable = False
        warnings.warn(f"Your choices will be forgotten when the room closes. {cause}", ScorefollowWarning, 1)


def as_entry(row: Any) -> Entry:
    match row:
        case {"file": str(file), **others} if isinstance(song := others.get("song", ""), str):
            return Entry(file, song)
    raise ScorefollowError("A piece needs the name of its file.")
