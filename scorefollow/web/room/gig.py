"""The way through the chosen set list: where the player is in it, and which pieces are ready."""

from collections.abc import Mapping
from typing import NamedTuple

from scorefollow.web.room.ahead import Ahead, Verdict
from scorefollow.web.room.library import Library, Piece
from scorefollow.web.room.memory import Memory, Moves


class _Bookmark(NamedTuple):
    """The piece of a set that was last asked for."""

    set: str
    piece: Piece
    number: int  # from 0, for when the piece is taken out of the set
    away: bool = False  # a request that is not in the set has been opened since


class Gig:
    """Only the room's thread may use it."""

    def __init__(self, library: Library, memory: Memory, ahead: Ahead) -> None:
        self._library, self._memory, self._ahead = library, memory, ahead
        self._bookmark: _Bookmark | None = None
        self._listed: tuple[list[Piece], list[Piece]] = [], []
        self.verdicts: Mapping[Piece, Verdict] = {}

    @property
    def pieces(self) -> list[Piece]:
        """Those that lie in this room's folders, or did."""
        if (stored := [*self._memory.now.sets.pieces]) != self._listed[0]:
            self._listed = stored, [*filter(self._library.within, stored)]
        return self._listed[1]

    def mark(self, piece: Piece) -> None:
        if piece in self.pieces:
            self._bookmark = _Bookmark(self._memory.now.sets.chosen, piece, self.pieces.index(piece))
        elif self._bookmark:
            self._bookmark = self._bookmark._replace(away=True)

    def follow(self, moves: Moves) -> None:
        if self._bookmark and self._bookmark.piece in moves:
            self._bookmark = self._bookmark._replace(piece=moves[self._bookmark.piece])

    def beside(self, step: int, *, or_first: bool = False) -> Piece | None:
        """From a request, the piece before is the one that was left. A set that is not begun may go to its first."""
        mark, pieces = self._bookmark, self.pieces
        if mark and mark.piece in pieces:
            number = pieces.index(mark.piece) + (0 if mark.away and step < 0 else step)
        elif mark and mark.set == self._memory.now.sets.chosen:
            number = mark.number - (step < 0)
        else:
            number = 0 if or_first and step > 0 else -1
        return pieces[number] if 0 <= number < len(pieces) else None

    def coming(self, step: int) -> Piece | None:
        """The one that a step would open, past those that are known not to."""
        if not (piece := self.beside(step)):
            return None
        onward = self.pieces[self.pieces.index(piece) :: step]
        return next((other for other in onward if self.verdicts.get(other, Verdict(True)).opens), None)

    def prepare(self, *, may_begin: bool) -> None:
        """From the next piece on, and round."""
        pieces = self.pieces
        at = pieces.index(following) if (following := self.beside(1)) else 0
        self.verdicts = self._ahead.go_on(pieces[at:] + pieces[:at], self._memory.now, may_begin=may_begin)
