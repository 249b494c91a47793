"""MusicXML's chord symbols."""

from xml.etree.ElementTree import Element

from scorefollow.score.chords import DEGREES, KINDS, chord_from
from scorefollow.score.musicxml.values import number, pitch_class, words
from scorefollow.score.score import Chord

_FORMS = {3: (4, 3), 5: (7, 6, 8), 7: (10, 11, 9)}  # that a degree may have in a chord


def read_harmony(element: Element, place: float, transposition: int) -> Chord | None:
    root, kind = pitch_class(element, "root/root-step", "root/root-alter"), words(element, "kind")
    if kind == "none":
        return Chord(place, "N.C.")
    if root is None:
        return None
    suffix, tones = quality(element)
    bass = pitch_class(element, "bass/bass-step", "bass/bass-alter")
    text = _spelt(element, "root") + suffix + ("" if bass is None else "/" + _spelt(element, "bass"))
    return chord_from(place, text, root + transposition, tones, None if bass is None else bass + transposition)


def quality(element: Element) -> tuple[str, set[int]]:
    """What follows the root in the usual symbol, and the tones as semitones above the root."""
    suffix, intervals = KINDS.get(words(element, "kind"), KINDS["major"])
    tones, added, altered = set(intervals), set(), ""
    for degree in element.iterfind("degree"):
        value, alter = int(number(degree.findtext("degree-value"))), round(number(degree.findtext("degree-alter")))
        if value in DEGREES:
            action = words(degree, "degree-type")
            own = next((tone for tone in _FORMS.get(value, ()) if tone in intervals), DEGREES[value])
            tones -= {own} if action != "add" else set()
            if action == "subtract":
                altered += f"no{value}" * (own in intervals)
            else:
                tones.add((own if action == "alter" else DEGREES[value]) + alter)
                altered += f"{'#' if alter > 0 else 'b'}{value}" if alter else ""
                added |= set() if alter else {value}
    return _with_added(suffix, added) + altered, tones


def _with_added(suffix: str, added: set[int]) -> str:
    """MusicXML has no kind for 9sus4 or 6/9, and spells them as degrees added to a simpler chord."""
    if suffix.startswith("sus") and 7 in added:
        top = 13 if {9, 13} <= added else 9 if 9 in added else 7
        suffix, added = f"{top}{suffix}", added - {7, 9, top}
    elif suffix in ("6", "m6") and 9 in added:
        suffix, added = suffix + "9", added - {9}
    return suffix + "".join(f"add{value}" for value in sorted(added))


def _spelt(element: Element, tag: str) -> str:
    alter = min(max(round(number(element.findtext(f"{tag}/{tag}-alter"))), -2), 2)
    return words(element, f"{tag}/{tag}-step").upper() + "#" * alter + "b" * -alter
