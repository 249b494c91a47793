"""Numbers and words out of MusicXML elements, whatever was really written there."""

import re
from xml.etree.ElementTree import Element

from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.score import STEPS


def number(text: str | None, default: float = 0.0) -> float:
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return default
    return value if abs(value) < 1e9 else default


def integers(text: str | None) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,6}", (text or "")[:200])]


def words(element: Element, path: str) -> str:
    return printable(element.findtext(path) or "")


def pitch_class(element: Element, step: str, alter: str) -> int | None:
    """Not wrapped into the octave: C flat is -1."""
    natural = STEPS.get((element.findtext(step) or "").strip().upper())
    return None if natural is None else natural + round(number(element.findtext(alter)))


def staff_of(element: Element) -> int:
    """From 0: the staff that a note is on, or that a clef or the like is for."""
    stated = element.findtext("staff") if element.tag == "note" else element.get("number")
    return min(max(int(number(stated, 1)), 1), limits.STAVES) - 1


def written_pitch(note: Element) -> int | None:
    pitch = note.find("pitch")
    if pitch is None or (step := pitch_class(pitch, "step", "alter")) is None:
        return None
    return step + 12 * (int(number(pitch.findtext("octave"), 4)) + 1)
