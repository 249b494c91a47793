"""Chord symbols as they are shown: with real sharps and flats, and in the key that is played."""

import re

from scorefollow.score.chords import class_name, note_class

_FIFTHS = ("Gb", "Db", "Ab", "Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#", "G#", "D#", "A#")
_KEYS = _FIFTHS[:12]  # the usual name of each major key
_SHARPWARD = 0.6  # fifths from the tonic to the middle of a key's chords: C has an A flat and an F sharp
_NOTE = re.compile(r"(?:^|(?<=/))[A-G][#b♯♭]?")


def with_signs(text: str) -> str:
    return re.sub(r"(?<=[A-G\d(])b|b(?=\d)", "♭", text).replace("#", "♯").replace("^", "△")


def transposed(text: str, semitones: int, key: tuple[int, bool]) -> str:
    """`key` is the written one: its tonic's pitch class, and whether it is minor."""
    major = (key[0] + 3 * key[1] + semitones) % 12
    middle = next(n for n, name in enumerate(_KEYS) if note_class(name) == major) + _SHARPWARD + 2 * key[1]

    def moved(found: re.Match[str]) -> str:
        wanted = (note_class(found[0].replace("♯", "#").replace("♭", "b")) + semitones) % 12
        return min((abs(n - middle), name) for n, name in enumerate(_FIFTHS) if note_class(name) == wanted)[1]

    return with_signs(_NOTE.sub(moved, text) if semitones % 12 else text)


def key_name(key: tuple[int, bool], semitones: int) -> str:
    return transposed(class_name(key[0]), semitones, key) + " minor" * key[1]
