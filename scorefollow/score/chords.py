"""Chord symbols and their tones."""

import re
from collections.abc import Iterable

from scorefollow.score.score import STEPS, Chord

DEGREES = {1: 0, 2: 2, 3: 4, 4: 5, 5: 7, 6: 9, 7: 10, 9: 2, 11: 5, 13: 9}  # semitones above the root
# MusicXML's kinds: the usual symbol, and the tones
KINDS: dict[str, tuple[str, tuple[int, ...]]] = {
    "major": ("", (0, 4, 7)),
    "minor": ("m", (0, 3, 7)),
    "augmented": ("+", (0, 4, 8)),
    "diminished": ("dim", (0, 3, 6)),
    "dominant": ("7", (0, 4, 7, 10)),
    "major-seventh": ("maj7", (0, 4, 7, 11)),
    "minor-seventh": ("m7", (0, 3, 7, 10)),
    "diminished-seventh": ("dim7", (0, 3, 6, 9)),
    "augmented-seventh": ("+7", (0, 4, 8, 10)),
    "augmented-ninth": ("+9", (0, 2, 4, 8, 10)),
    "half-diminished": ("m7b5", (0, 3, 6, 10)),
    "major-minor": ("m(maj7)", (0, 3, 7, 11)),
    "major-sixth": ("6", (0, 4, 7, 9)),
    "minor-sixth": ("m6", (0, 3, 7, 9)),
    "dominant-ninth": ("9", (0, 2, 4, 7, 10)),
    "major-ninth": ("maj9", (0, 2, 4, 7, 11)),
    "minor-ninth": ("m9", (0, 2, 3, 7, 10)),
    "dominant-11th": ("11", (0, 2, 5, 7, 10)),
    "major-11th": ("maj11", (0, 2, 5, 7, 11)),
    "minor-11th": ("m11", (0, 2, 3, 5, 7, 10)),
    "dominant-13th": ("13", (0, 2, 4, 7, 9, 10)),
    "major-13th": ("maj13", (0, 2, 4, 7, 9, 11)),
    "minor-13th": ("m13", (0, 2, 3, 7, 9, 10)),
    "suspended-second": ("sus2", (0, 2, 7)),
    "suspended-fourth": ("sus4", (0, 5, 7)),
    "power": ("5", (0, 7)),
}


def chord_from(quarter: float, text: str, root: int, intervals: Iterable[int], bass: int | None = None) -> Chord:
    tones = tuple(sorted({(root + interval) % 12 for interval in intervals}))
    return Chord(quarter, text, tones, root % 12, (root if bass is None else bass) % 12)


_SPELLINGS = str.maketrans(
    {"♭": "b", "♯": "#", "−": "-", "–": "-", "Δ": "^", "∆": "^", "△": "^", "º": "o", "°": "o", "ø": "h", "Ø": "h"}
)
_SYMBOL = re.compile(r"([A-Ga-g][#b]?)(.*?)(?:/([A-Ga-g][#b]?))?")
_QUALITY = re.compile(
    r"(?P<third>(?i:min|mi)|m(?!aj|a(?!dd))|-|(?i:dim)|o|h|(?i:aug)|\+)?(?P<major>(?i:maj|ma(?!dd))|M|\^|j)?"
    r"(?P<top>6/?9|13|11|[245679])?(?P<rest>.*)"
)
_ALTERATION = re.compile(r"(add|no|omit|[#b+-]|add[#b])(13|11|[2-79])|sus([24]?)|alt|aug|\+|13|11|maj7|[4679]")
_NO_CHORD = ("n.c.", "n.c", "nc", "n")
_SHARP_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_FLAT_NAMES = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
_NAMES = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def note_class(name: str) -> int:
    return (STEPS[name[0].upper()] + name[1:].count("#") - name[1:].count("b")) % 12


def class_name(pitch_class: int) -> str:
    return _NAMES[pitch_class % 12]


def with_signs(text: str) -> str:
    """A symbol as it is printed."""
    return re.sub(r"(?<=[A-G\d(])b|b(?=\d)", "♭", text).replace("#", "♯").replace("^", "△")


def parse_chord(text: str, quarter: float = 0.0) -> Chord | None:
    """None if it is no chord symbol."""
    if text.lower() in _NO_CHORD:
        return Chord(quarter, "N.C.")
    symbol = _split(text) if len(text) < 40 else None
    tones = _tones(symbol[2].replace("m/maj", "mmaj")) if symbol else None
    if not symbol or tones is None:
        return None
    return chord_from(quarter, text, note_class(symbol[1]), tones, note_class(symbol[3]) if symbol[3] else None)


def moved(text: str, semitones: int, *, flats: bool) -> str:
    """A symbol that `parse_chord` takes, in another key."""

    def name(found: re.Match[str]) -> str:
        pitch_class = (note_class(found[0].translate(_SPELLINGS)) + semitones) % 12
        return (_FLAT_NAMES if flats else _SHARP_NAMES)[pitch_class]

    return re.sub(r"(?:^|(?<=/))[A-Ga-g][#b♯♭]?", name, text) if parse_chord(text) and semitones % 12 else text


def _split(text: str) -> re.Match[str] | None:
    """Brazilian sheets write 7M for maj7, 5- for b5, and slashes between the figures."""
    text = re.sub(r"7M(?![a-z])", "maj7", text.translate(_SPELLINGS))
    text = re.sub(r"(?:(?<=[(/,\d])|(?<=^.m)|(?<=^..m))(5|9|11|13)([-+])(?!\d)", r"\2\1", text)
    text = re.sub(r"(?<=[\d)m])/(?=[#b+-]?\d)", "", re.sub(r"(?<=^.)5\+$|(?<=^.[#b])5\+$", "+", text))
    return _SYMBOL.fullmatch(re.sub(r"[(),]", "", text))


def root_and_bass(text: str) -> tuple[str, str]:
    """Of a symbol that `parse_chord` takes, as they are spelt. The bass is empty if it is not named."""
    found = _split(text)
    assert found
    return found[1], found[3] or ""


def _tones(quality: str) -> set[int] | None:
    found = _QUALITY.fullmatch(quality)
    assert found
    third, top, rest = (found["third"] or "").lower(), (found["top"] or "").replace("/", ""), found["rest"].lower()
    degrees = {3: 4, 5: 7}
    if third in ("aug", "+"):
        degrees[5] = 8
    elif third:
        degrees = {3: 3, 5: 6 if third in ("dim", "o", "h") else 7}
    if top in ("7", "9", "11", "13") or third == "h" or (found["major"] == "^" and not top):
        degrees[7] = 11 if found["major"] else 9 if third in ("dim", "o") else 10
    added = {"2": (2,), "4": (4,), "6": (6,), "69": (6, 9), "9": (9,), "11": (9, 11), "13": (9, 13)}.get(top, ())
    degrees |= {degree: DEGREES[degree] for degree in added}
    if top in ("4", "5") or (top == "11" and not third):
        del degrees[3]
    if _ALTERATION.sub("", rest):
        return None
    extra: set[int] = set()
    for change in _ALTERATION.finditer(rest):
        word, sign = change[0], change[1] or ""
        if word.startswith("sus"):
            degrees[3] = 2 if change[3] == "2" else 5
        elif word == "4":
            degrees[3] = 5
        elif word in ("maj7", "6"):
            degrees |= {6: 9} if word == "6" else {7: 11}
        elif word == "alt":
            degrees |= {5: 8, 7: 10, 9: 1}
        elif word in ("aug", "+"):
            degrees[5] = 8
        elif not sign:
            degrees = {7: 10} | degrees | {int(word): DEGREES[int(word)]}
        else:
            degrees.pop(int(change[2]), None)
            if sign not in ("no", "omit"):
                extra.add(DEGREES[int(change[2])] + (sign[-1] in "#+") - (sign[-1] in "b-"))
    return {0, *degrees.values(), *extra}
