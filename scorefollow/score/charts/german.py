"""German note names, in which H is B natural, B is B flat, and a small letter is a minor chord."""

import re
from collections.abc import Iterable

from scorefollow.score.chords import parse_chord

_NAME = r"[Hh]is|[CDFGcdfg](?:is|es)|[AEae]is|[AEae]s(?!us)|[Bb][b♭]|[A-Ha-h][#b♯♭]?"
_SYMBOL = re.compile(rf"(?P<root>{_NAME})(?P<quality>.*?)(?:/(?P<bass>{_NAME}))?")
_MODE = re.compile(r"-?(dur|moll)", re.IGNORECASE)


def is_german(symbols: Iterable[str]) -> bool:
    """Whether any of a chart's symbols is a chord only in German."""
    return any(not parse_chord(symbol) and parse_chord(in_english(symbol)) for symbol in set(symbols))


def in_english(symbol: str, *, small_is_minor: bool = False) -> str:
    if not (found := _SYMBOL.fullmatch(symbol)):
        return symbol
    quality = _MODE.sub(lambda mode: "m" if mode[1].lower() == "moll" else "", found["quality"])
    is_minor = small_is_minor and symbol[0].islower() and not re.match(r"m(?!aj)|-|dim|[o°ø]", quality)
    return _note(found["root"]) + "m" * is_minor + quality + (f"/{_note(found['bass'])}" if found["bass"] else "")


def _note(name: str) -> str:
    letter, sign = name[0].upper(), {"is": "#", "es": "b", "s": "b"}.get(name[1:], name[1:])
    return "B" + sign if letter == "H" else "Bb" if letter == "B" and not sign else letter + sign
