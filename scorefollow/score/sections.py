"""A lead sheet's sections: from rehearsal marks, repeats and double bars, or else from the eight- or four-bar grid."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from operator import eq
from string import ascii_uppercase
from typing import NamedTuple

from scorefollow.score.harmony import markers_are_chords
from scorefollow.score.score import EPSILON, Chord, Score

_ALIKE = 0.7  # of their bars, for two sections to share a letter
_BLUES = 12  # bars, which go in fours; anything shorter is one section


class Section(NamedTuple):
    quarter: float
    name: str


def sections(score: Score, chords: Sequence[Chord]) -> list[Section]:
    """The first begins after any pickup."""
    first = int(score.bars[0].missing > 0 and len(score.bars) > 1)
    names = {} if markers_are_chords(score) else {max(score.bar_index(q), first): text for q, text in score.markers}
    divided = {index for index in map(score.bar_index, score.divisions) if first + 1 < index < len(score.bars) - 1}
    bounds = sorted({first, len(score.bars), *names, *divided})
    starts = [start for a, b in pairwise(bounds) for start in ([a] if a in names else _grid(a, b))]
    changes = [chord.quarter for chord in chords]
    known: dict[str, list[object]] = {}
    result = []
    for start, end in pairwise([*starts, len(score.bars)]):
        rows = (bisect_right(changes, bar.quarter + EPSILON) - 1 for bar in score.bars[start:end])
        content: list[object] = [chords[row].root if row >= 0 else None for row in rows]
        alike = (name for name, other in known.items() if _alike(content, other))
        unused = (letter for letter in ascii_uppercase if letter not in known and letter not in names.values())
        name = names.get(start) or next(alike, None) or next(unused, "Z")
        known.setdefault(name, content)
        result.append(Section(score.bars[start].quarter, name))
    return result


def _alike(one: list[object], other: list[object]) -> bool:
    return one[0] == other[0] and sum(map(eq, one, other)) >= _ALIKE * min(len(one), len(other))


def _grid(first: int, last: int) -> range:
    """A tag of up to three bars stays with its section."""
    count = last - first
    return range(first, max(last - 3, first + 1), count if count < _BLUES else 4 if count == _BLUES else 8)
