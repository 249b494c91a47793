"""The player's changes to what was added and to the set lists. What could lose something can be undone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.text import printable
from scorefollow.web.room.library import Library, Piece
from scorefollow.web.room.memory import Memory, Moves
from scorefollow.web.room.sets import Order

_LONGEST_NAME = 120


class _Done(NamedTuple):
    words: str
    undo: Callable[[], object]


class Shelf:
    """Only the room's thread may use it. It tells of pieces that have `moved`, and of files that were `rewritten`."""

    def __init__(
        self, library: Library, memory: Memory, moved: Callable[[Moves], object], rewritten: Callable[[str], object]
    ) -> None:
        self._library, self._memory, self._moved, self._rewritten = library, memory, moved, rewritten
        self._done: list[_Done] = []

    @property
    def last_change(self) -> str:
        """What `undo` would undo."""
        return self._done[-1].words if self._done else ""

    def undo(self) -> None:
        if self._done:
            self._done[-1].undo()
            self._done.pop()

    def rename(self, piece: Piece, title: str) -> None:
        """Its file keeps its name. With no title, it has its own again."""
        self._library.added(piece)
        words, before = f"Renamed {self._title(piece)}.", self._memory.now.title(piece)
        self._memory.entitle(piece, printable(title)[:_LONGEST_NAME])
        self._done.append(_Done(words, partial(self._memory.entitle, piece, before)))

    def remove(self, piece: Piece) -> None:
        """What is remembered of it goes with its file, out of the page's reach."""
        path, words = self._library.added(piece), f"Removed {self._title(piece)}."
        away = self._move(path, self._library.removed)
        self._done.append(_Done(words, partial(self._move, away, path.parent, path)))

    def replace(self, piece: Piece, checked: Path) -> None:
        """With a file from `Library.check`. The piece keeps its path, and so its choices, takes and places in sets."""
        path, words = self._library.added(piece), f"Replaced {self._title(piece)}."
        self._done.append(_Done(words, partial(self._exchange, path, self._exchange(path, checked))))

    def arrange(self, order: Order) -> None:
        """The chosen set. Pieces of other folders, which `order` does not see, stay in it."""
        within = self._library.within

        def whole(pieces: list[Piece]) -> list[Piece]:
            seen = [piece for piece in order([*filter(within, pieces)]) if piece in pieces or self._library.has(piece)]
            return [*seen, *(piece for piece in pieces if not within(piece))]

        self._memory.arrange(whole)

    def choose_set(self, name: str) -> None:
        if name in self._memory.now.sets.lists:
            self._memory.change_sets(lambda sets: sets.choosing(name))

    def add_set(self, name: str) -> None:
        name = self._free(name)
        self._memory.change_sets(lambda sets: sets.choosing(name))

    def rename_set(self, old: str, new: str) -> None:
        if printable(new) != old:
            new = self._free(new)
            self._memory.change_sets(lambda sets: sets.renamed(old, new))

    def remove_set(self, name: str) -> None:
        def undo() -> None:
            lists = self._memory.now.sets.lists
            free = name
            while lists.get(free):
                free += " again"
            self._memory.change_sets(lambda sets: sets.choosing(free, pieces))

        if (pieces := self._memory.now.sets.lists.get(name)) is not None:
            self._memory.change_sets(lambda sets: sets.without(name))
            self._done.append(_Done(f"Removed the set {name}.", undo))

    def _free(self, name: str) -> str:
        if not (name := printable(name)[:_LONGEST_NAME]):
            raise ScorefollowError("A set list needs a name.")
        if name in self._memory.now.sets.lists:
            raise ScorefollowError(f"There is a set list called {name} already. Choose another name.")
        return name

    def _title(self, piece: Piece) -> str:
        return self._memory.now.title(piece) or self._library.titles(piece).title

    def _move(self, path: Path, folder: Path, named_like: Path | None = None) -> Path:
        place = self._library.move(path, folder / (named_like or path).name)
        self._moved(self._memory.move_file(str(path), str(place)))
        return place

    def _exchange(self, path: Path, other: Path) -> Path:
        earlier = self._library.exchange(path, other)
        self._rewritten(str(path))
        return earlier
