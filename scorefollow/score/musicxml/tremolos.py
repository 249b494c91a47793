"""Tremolos, written out as the notes that their strokes stand for."""

from collections.abc import Sequence
from math import ceil, log2

from scorefollow.score.expression import Touch
from scorefollow.score.musicxml.marks import QUARTERS
from scorefollow.score.musicxml.part import Stem
from scorefollow.score.musicxml.values import number, words
from scorefollow.score.score import Note

_UNMEASURED = 1 / 8  # quarters: strokes this short mean "as fast as possible", so their number is the player's
_MOST_STROKES = 128


def kind(stem: Stem) -> str:
    """One of "single", "start", "stop" and "unmeasured"; or nothing."""
    sign = stem.signs.get("tremolo")
    return "" if sign is None or Touch.GRACE in stem.touch else sign.get("type", "single")


def strokes(stems: Sequence[Stem], chords: Sequence[Sequence[Note]]) -> list[Note]:
    """One chord that is repeated, or two that alternate."""
    first, length = stems[0], sum(stem.length for stem in stems)
    lines = min(int(number(first.signs["tremolo"].text, 3)), 8)
    if kind(first) == "unmeasured" or lines < 1:
        return [note._replace(trill=True) for chord in chords for note in chord]
    printed = _printed_length(first, length)
    beams = max(ceil(-log2(QUARTERS.get(words(first.heads[0], "type"), printed))), 0)
    stroke = 0.5 ** (lines + beams)
    count = min(max(round(printed / stroke), len(stems)), _MOST_STROKES)
    return [
        note._replace(
            quarter=first.place + n * length / count,
            length=length / count,
            trill=stroke <= _UNMEASURED,
            touch=(note.touch if n == 0 else Touch.PLAIN) | Touch.TREMOLO,
        )
        for n in range(count)
        for note in chords[n % len(chords)]
    ]


def _printed_length(stem: Stem, length: float) -> float:
    """As it looks, which in a tuplet is not as it lasts. Each note of a pair looks as long as both."""
    head = stem.heads[0]
    actual, normal = (number(head.findtext(f"time-modification/{name}-notes"), 1) for name in ("actual", "normal"))
    ratio = actual / normal if actual > 0 < normal else 1.0
    return length * (ratio / 2 if kind(stem) == "start" and ratio >= 2 else ratio)
