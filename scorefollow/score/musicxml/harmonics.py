"""The pitch that a string's harmonic sounds, where the score shows the fingers instead."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from scorefollow.score.musicxml.values import number, words
from scorefollow.score.written import WrittenBar

# Semitones above the stopped note or the open string: where it is touched, and what sounds
_NODES = {12: 12, 7: 19, 19: 19, 5: 24, 24: 24, 4: 28, 9: 28, 16: 28, 3: 31}
_STRETCH = (3, 4, 5, 7)  # what a hand can touch above a stopped note
# By General MIDI program, from the highest string
_OPEN_STRINGS = {40: (76, 69, 62, 55), 41: (69, 62, 55, 48), 42: (57, 50, 43, 36), 43: (43, 38, 33, 28)}
_GUITAR = (64, 59, 55, 50, 45, 40)


def sounding(chord: Mapping[Element, int], program: int, bar: WrittenBar) -> dict[Element, int]:
    """The heads of a chord that sound, with their pitches. A note with only a small circle sounds as written."""
    result = dict(chord)
    if any(_says(head, "sounding-pitch") for head in chord):
        return {head: pitch for head, pitch in chord.items() if _says(head, "sounding-pitch") or not _is_finger(head)}
    for head in filter(_is_touched, chord):
        spans = _NODES if _says(head, "*") else _STRETCH
        bases = [base for base in result if not _is_touched(base) and chord[head] - chord[base] in spans]
        if bases:
            base = min(bases, key=lambda base: (not _says(base, "base-pitch"), abs(chord[head] - chord[base] - 5)))
            del result[head]
            result[base] = chord[base] + _NODES[chord[head] - chord[base]]
        elif program in _OPEN_STRINGS or _says(head, "touching-pitch"):
            result[head] = _natural(head, chord[head], program, bar)
    if result != chord:  # the sounding note may be printed small above the two
        return {head: pitch for pitch, head in {pitch: head for head, pitch in reversed(result.items())}.items()}
    return result


def _natural(head: Element, touched: int, program: int, bar: WrittenBar) -> int:
    strings = _OPEN_STRINGS.get(program, _GUITAR if 24 <= program < 32 else ())
    named = int(number(head.findtext("notations/technical/string")))
    fitting = [s for s in (strings[named - 1 : named] if named > 0 else strings) if touched - s in _NODES]
    if not fitting:
        bar.doubt("has a harmonic on a string that is not known: it is taken to sound as written")
    return min((string + _NODES[touched - string] for string in fitting), default=touched)


def _says(head: Element, role: str) -> bool:
    return head.find(f"notations/technical/harmonic/{role}") is not None


def _is_touched(head: Element) -> bool:
    return _says(head, "touching-pitch") or (words(head, "notehead") == "diamond" and not _says(head, "base-pitch"))


def _is_finger(head: Element) -> bool:
    return _is_touched(head) or _says(head, "base-pitch") or _says(head, "artificial")
