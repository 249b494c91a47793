"""The recordings of accompaniments that were dropped on the page. The page knows them by name alone."""

import filecmp
import os
import re
from contextlib import suppress
from pathlib import Path

from scorefollow.base.errors import ScorefollowError
from scorefollow.web.room.library import create, safe_name

LIMIT_BYTES = 2 * 2**30


class Backings:
    def __init__(self, data: Path) -> None:
        self._folder = data / "backings"
        self._untried: set[str] = set()

    def names(self) -> list[str]:
        with suppress(OSError):
            return sorted((path.name for path in self._folder.iterdir() if path.name[0] != "."), key=str.casefold)
        return []

    def path(self, name: str) -> Path:
        if name not in self.names():
            raise ScorefollowError(f"The recording {name!r:.80} is not there. Drop its file on the page.")
        return self._folder / name

    def shortened(self, message: str) -> str:
        return message.replace(f"{self._folder}{os.sep}", "")

    def spare(self) -> Path:
        """A hidden file to receive one in."""
        return create(self._folder, ".arriving", "")

    def keep(self, name: str, received: Path) -> str:
        """What is stored already is never replaced, nor stored twice."""
        stem, suffix = os.path.splitext(name)  # noqa: PTH122, for which a slash may be part of the name
        for known in self.names():
            if filecmp.cmp(self._folder / known, received, shallow=False):
                return known
        suffix = suffix.lower() if re.fullmatch(r"\.\w{1,10}", suffix) else ""
        name = received.replace(create(self._folder, safe_name(stem), suffix)).name
        self._untried.add(name)
        return name

    def tried(self, name: str, *, played: bool) -> None:
        """A new copy that was refused is not kept. One that has played may serve another piece, and stays."""
        if name in self._untried and not played:
            with suppress(OSError):
                (self._folder / name).unlink()
        self._untried.discard(name)
