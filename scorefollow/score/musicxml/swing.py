"""Swing: pairs of eighths that are written even, and played long and short."""

import re
from collections.abc import Iterable, Sequence

from scorefollow.score.form.signs import plain
from scorefollow.score.musicxml.marks import text_of
from scorefollow.score.musicxml.part import Direction, PartReader, Stem
from scorefollow.score.musicxml.values import number, words
from scorefollow.score.score import EPSILON
from scorefollow.score.written import WrittenBar

_Feel = tuple[float, float]  # the quarters that a pair lasts, and the first note's share of them
_STRAIGHT, _TRIPLET = 1 / 2, 2 / 3
_EVEN = re.compile(r"\b(straight|even (8|eigh|quav)\w*|(no|non|not|don't|ohne|senza) sw[iu]ng|binaire|gerade achtel)\b")
_SWUNG = re.compile(r"\b(swing(?! low)|swung|shuffle|triplet feel|ternaire|ternar)\b")
_LONGEST_WORDS = 6


def apply_swing(bars: Sequence[WrittenBar], parts: Sequence[PartReader], movements: Iterable[range]) -> None:
    """A marking in any part holds for all, from its bar until another or the end of the movement."""
    feels = {found.bar: feel for part in parts for found in part.directions if (feel := _feel(found))}
    for movement in movements if feels else ():
        pair, share = 1.0, _STRAIGHT
        for index in movement:
            bar, (pair, share) = bars[index], feels.get(index, (pair, share))
            if share != _STRAIGHT and bar.denominator <= 4:
                lacking = max(bar.full - bar.length, 0.0) if index == movement.start else 0.0
                for part in parts:
                    _swing(part.stems[index], pair, share, lacking)


def _feel(direction: Direction) -> _Feel | None:
    element = direction.element
    for swing in element.iter("swing"):
        first, second = number(swing.findtext("first")), number(swing.findtext("second"))
        share = first / (first + second) if first > 0 < second else _STRAIGHT
        return 0.5 if words(swing, "swing-type") == "16th" else 1.0, share
    if element.find(".//metronome-relation") is not None and element.find(".//metronome-tuplet") is not None:
        return 1.0, _TRIPLET
    text = plain(text_of(element))
    if len(text.split()) > _LONGEST_WORDS or "mute" in text or not (_EVEN.search(text) or _SWUNG.search(text)):
        return None
    return 0.5 if re.search("16th|sixteenth", text) else 1.0, _STRAIGHT if _EVEN.search(text) else _TRIPLET


def _swing(stems: Sequence[Stem], pair: float, share: float, lacking: float) -> None:
    """A beat with shorter notes or a tuplet in it stays as it is written."""

    def halves(place: float) -> float:
        return 2 * (place + lacking) / pair

    timed = [stem for stem in stems if stem.heads[0].find("grace") is None]
    uneven = {(s.voice, halves(s.place) // 2) for s in timed if abs(halves(s.place) - round(halves(s.place))) > EPSILON}

    def moved(place: float, voice: str) -> float:
        is_offbeat = abs(halves(place) % 2 - 1) < EPSILON and (voice, halves(place) // 2) not in uneven
        return place + (share - _STRAIGHT) * pair * is_offbeat

    for stem in timed:
        start, end = moved(stem.place, stem.voice), moved(stem.end, stem.voice)
        stem.place, stem.length = start, end - start
