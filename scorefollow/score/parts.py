"""Choosing parts by the names or numbers that a user types."""

from collections.abc import Iterable, Set

from scorefollow.errors import ScorefollowError
from scorefollow.score.score import Note, Score


def choose_parts(score: Score, wanted: str | Iterable[str | int] | None) -> frozenset[int]:
    """Indices into `score.parts`. Each word is a number from 1, a whole name, or else a piece of one or more names."""
    if wanted is None:
        return frozenset()
    names = [part.name.casefold() for part in score.parts]
    if isinstance(wanted, str):
        wanted = [wanted] if wanted.casefold() in names else wanted.split(",")
    chosen: set[int] = set()
    for typed in wanted:
        word = str(typed).strip().casefold()
        if word.isdecimal():
            found = [n for n in range(len(names)) if word.lstrip("0") == str(n + 1)]
        else:
            found = [n for n, name in enumerate(names) if name == word]
            found = found or [n for n, name in enumerate(names) if word and word in name]
        if not found:
            listing = ", ".join(f"{n} {part.name!r}" for n, part in enumerate(score.parts, 1))
            raise ScorefollowError(f"No part matches {str(typed).strip()!r}. The parts are: {listing}.")
        chosen.update(found)
    return frozenset(chosen)


def followed_notes(score: Score, solo: Set[int]) -> list[Note]:
    """The pitched notes of the solo parts, or of all if there is no solo."""
    notes = [note for note in score.notes if (note.part in solo or not solo) and not score.parts[note.part].drums]
    if not notes:
        raise ScorefollowError(
            "There are no pitched notes to follow: choose another part, or for chords --config lead-sheet."
        )
    return notes


def accompanying(score: Score, solo: Set[int], muted: Set[int]) -> frozenset[int]:
    return frozenset(range(len(score.parts))) - solo - muted if solo else frozenset()
