"""Beams for a part that has none, as scanned and converted files often do: a row of flags is hard to read."""

from collections import defaultdict
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement

from scorefollow.score.musicxml.values import number, words

_FLAGGED = ("eighth", "16th", "32nd", "64th", "128th")


def add_beams(part: Element) -> None:
    """Within each beat."""
    divisions, beat = 1.0, 1.0
    for measure in part:
        divisions = number(measure.findtext("attributes/divisions")) or divisions
        if unit := number(measure.findtext("attributes/time/beat-type")):
            is_dotted = unit >= 8 and number(measure.findtext("attributes/time/beats")) % 3 == 0
            beat = 12 / unit if is_dotted else 1.0
        for voice in _voices(measure, beat * divisions):
            for which, group in groupby(voice, lambda pair: pair[0]):
                notes = [note for _, note in group]
                for note in notes if which is not None and len(notes) > 1 else ():
                    place = "begin" if note is notes[0] else "end" if note is notes[-1] else "continue"
                    SubElement(note, "beam", number="1").text = place


def _voices(measure: Element, beat: float) -> list[list[tuple[int | None, Element]]]:
    """Each stem with the beat that it lies in, or None if it takes no beam."""
    voices: dict[tuple[str, str], list[tuple[int | None, Element]]] = defaultdict(list)
    place = 0.0
    for element in measure:
        if element.find("chord") is not None or element.find("grace") is not None:
            continue
        if element.tag == "note":
            flagged = words(element, "type") in _FLAGGED and element.find("rest") is None
            voice = voices[words(element, "voice"), words(element, "staff")]
            voice.append((int(place // beat) if flagged else None, element))
        place += number(element.findtext("duration")) * (-1 if element.tag == "backup" else 1)
    return list(voices.values())
