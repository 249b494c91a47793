"""Ornament signs, with the neighbouring notes that the key and the accidentals give them."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from scorefollow.score.expression import Ornament
from scorefollow.score.musicxml.part import Stem
from scorefollow.score.musicxml.values import number, staff_of, words
from scorefollow.score.score import STEPS

_KINDS = {"trill-mark": "trill", "shake": "trill", "wavy-line": "trill", "vertical-turn": "turn", "haydn": "turn"} | {
    kind: kind
    for kind in ("mordent", "inverted-mordent", "turn", "inverted-turn", "delayed-turn", "delayed-inverted-turn")
}
_ALTERS = {"sharp": 1, "natural": 0, "flat": -1, "double-sharp": 2, "sharp-sharp": 2, "flat-flat": -2}
_LETTERS = tuple(STEPS)


def read_ornament(head: Element, stem: Stem, bar: Sequence[Stem]) -> Ornament:
    signs = head.findall("notations/ornaments/*")
    kinds = [_KINDS[sign.tag] for sign in sorted(signs, key=lambda sign: sign.tag == "wavy-line") if sign.tag in _KINDS]
    if not kinds or (degree := _degree(head)) is None:
        return Ornament()
    alters = {side: _alter_in_force(degree + side, staff_of(head), stem, bar) for side in (1, -1)}
    accidentals = [sign for sign in signs if sign.tag == "accidental-mark" and words(sign, ".") in _ALTERS]
    for n, sign in enumerate(accidentals):
        is_lower = kinds[0] == "mordent" or ("turn" in kinds[0] and (n > 0 or sign.get("placement") == "below"))
        alters[-1 if is_lower else 1] = _ALTERS[words(sign, ".")]
    upper, lower = (_natural(degree + side) + alters[side] + stem.transposition for side in (1, -1))
    return Ornament(kinds[0], min(max(upper, 0), 127), min(max(lower, 0), 127))


def _degree(head: Element) -> int | None:
    """Its line or space, counted from the C of octave 0."""
    step = words(head, "pitch/step").upper()
    return _LETTERS.index(step) + 7 * int(number(head.findtext("pitch/octave"), 4)) if step in STEPS else None


def _natural(degree: int) -> int:
    return STEPS[_LETTERS[degree % 7]] + 12 * (degree // 7 + 1)


def _alter_in_force(degree: int, staff: int, stem: Stem, bar: Sequence[Stem]) -> int:
    earlier = sorted((other for other in bar if other.place <= stem.place), key=lambda other: -other.place)
    for head in (head for other in earlier for head in other.heads):
        if staff_of(head) == staff and _degree(head) == degree:
            return round(number(head.findtext("pitch/alter")))
    return (stem.fifths + 6 - "FCGDAEB".index(_LETTERS[degree % 7])) // 7
