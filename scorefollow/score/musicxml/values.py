"""Numbers and words out of MusicXML elements, whatever was really written there."""

import re
from xml.etree.ElementTree import Element

from scorefollow.score.score import STEPS
from scorefollow.text import printable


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
