"""MusicXML's chord symbols."""

from xml.etree.ElementTree import Element

from scorefollow.score.chords import DEGREES, KINDS, chord_from
from scorefollow.score.musicxml.values import number, pitch_class, words
from scorefollow.score.score import Chord


def read_harmony(element: Element, place: float, transposition: int) -> Chord | None:
    root, kind = pitch_class(element, "root/root-step", "root/root-alter"), words(element, "kind")
    if kind == "none":
        return Chord(place, "N.C.")
    if root is None:
        return None
    suffix, intervals = KINDS.get(kind, KINDS["major"])
    tones = set(intervals)
    for degree in element.iterfind("degree"):
        value, alter = int(number(degree.findtext("degree-value"))), round(number(degree.findtext("degree-alter")))
        if value in DEGREES:
            action = words(degree, "degree-type")
            tones -= {DEGREES[value]} if action != "add" else set()
            if action != "subtract":
                tones.add(DEGREES[value] + alter)
                suffix += f"{'#' if alter > 0 else 'b' if alter else 'add'}{value}"
    bass = pitch_class(element, "bass/bass-step", "bass/bass-alter")
    text = _spelt(element, "root") + suffix + ("" if bass is None else "/" + _spelt(element, "bass"))
    return chord_from(place, text, root + transposition, tones, None if bass is None else bass + transposition)


def _spelt(element: Element, tag: str) -> str:
    alter = min(max(round(number(element.findtext(f"{tag}/{tag}-alter"))), -2), 2)
    return words(element, f"{tag}/{tag}-step").upper() + "#" * alter + "b" * -alter
