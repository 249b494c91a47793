"""Chord symbols and their tones."""

from collections.abc import Iterable

from scorefollow.score.score import Chord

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
