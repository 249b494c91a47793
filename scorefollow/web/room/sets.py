"""The set lists, by name, of which one is chosen."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from scorefollow.web.room.library import Piece

FIRST_NAME = "Set list"

Row = Mapping[str, Any]  # as it stands in room.json, with whatever this release does not understand
Order = Callable[[list[Piece]], Iterable[Piece]]  # makes the new list from the old


class Sets(NamedTuple):
    """There is always one. An edit makes another `Sets`, and does nothing if another room has made it pointless."""

    lists: Mapping[str, dict[Piece, Row]] = {FIRST_NAME: {}}
    chosen: str = FIRST_NAME

    @property
    def pieces(self) -> dict[Piece, Row]:
        return self.lists[self.chosen]

    def arranged(self, order: Order, fresh: Callable[[Piece], Row]) -> "Sets":
        pieces = {piece: self.pieces.get(piece) or fresh(piece) for piece in order([*self.pieces])}
        return self._replace(lists={**self.lists, self.chosen: pieces})

    def choosing(self, name: str, pieces: dict[Piece, Row] | None = None) -> "Sets":
        """It is made, with those `pieces`, if there is none of that name."""
        return Sets({**self.lists, name: self.lists.get(name) or pieces or {}}, name)

    def renamed(self, old: str, new: str) -> "Sets":
        if old not in self.lists or new in self.lists:
            return self
        lists = {new if name == old else name: pieces for name, pieces in self.lists.items()}
        return Sets(lists, new if self.chosen == old else self.chosen)

    def without(self, name: str) -> "Sets":
        lists = {other: pieces for other, pieces in self.lists.items() if other != name}
        return Sets(lists, self.chosen if self.chosen in lists else next(iter(lists))) if lists else Sets()

    def each(self, change: Callable[[dict[Piece, Row]], dict[Piece, Row]]) -> "Sets":
        return self._replace(lists={name: change(pieces) for name, pieces in self.lists.items()})
