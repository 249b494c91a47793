"""Transposing a MusicXML part as a copyist would: each signature becomes the simpler of its two spellings.

Verovio moves a whole piece by one interval, which can turn a later signature into eight flats.
"""

from xml.etree.ElementTree import Element, SubElement

from scorefollow.score.converted.writer import ACCIDENTALS
from scorefollow.score.musicxml.values import number, words, written_pitch
from scorefollow.web.engraving.spelling import LETTERS, nearest, octave_of, place_of, step_and_alter

_ALTERS = {name: alter for alter, name in ACCIDENTALS.items()} | {"sharp-sharp": 2}
_SCALE = "CDEFGAB"


def written_above(part: Element) -> int:
    """By how many semitones the part is written above its sound, octaves aside."""
    return -round(number(part.findtext("measure/attributes/transpose/chromatic")))


def transpose(part: Element, semitones: int) -> None:
    if not semitones or part.findtext("measure/attributes/clef/sign") == "percussion":
        return
    opening = part[0].find("attributes")
    assert opening is not None
    if opening.find("key/fifths") is None:
        opening[:] = [child for child in opening if child.tag != "key"]
        opening.insert(1, key := Element("key"))
        SubElement(key, "fifths").text = "0"
    fifths = 0  # by which the names move
    for element in (child for measure in part for child in measure):
        if element.tag == "attributes":
            for key in element.iterfind("key[fifths]"):
                written = int(number(key.findtext("fifths")))
                fifths = nearest(7 * written + semitones, 0) - written if semitones % 12 else 0
                key[:] = [child for child in key if child.tag != "cancel"]
                _set(key, "fifths", written + fifths)
        elif element.tag == "note":
            _move_note(element, semitones, fifths)
        elif element.tag == "harmony":
            element[:] = [child for child in element if child.tag != "frame"]  # a diagram of the old chord
            for tag in ("root", "bass"):
                for named in element.iterfind(tag):
                    _rename(named, f"{tag}-step", f"{tag}-alter", fifths, simply=True)


def _move_note(note: Element, semitones: int, fifths: int) -> None:
    if (pitch := note.find("pitch")) is None or (sound := written_pitch(note)) is None:
        return
    before = words(pitch, "step").upper()
    step, alter = _rename(pitch, "step", "alter", fifths)
    _set(pitch, "octave", octave_of(sound + semitones, step, alter))
    if words(note, "accidental") in _ALTERS:
        _set(note, "accidental", ACCIDENTALS[alter])
    for ornaments in note.iterfind("notations/ornaments"):
        for mark in ornaments.iterfind("accidental-mark"):
            is_lower = mark.get("placement") == "below" or ornaments.find("mordent") is not None
            if mark.text in _ALTERS:
                neighbour = _SCALE[(_SCALE.index(before) + (-1 if is_lower else 1)) % 7]
                mark.text = ACCIDENTALS[step_and_alter(place_of(neighbour, _ALTERS[mark.text]) + fifths)[1]]
    for fret in note.iterfind("notations/technical/fret"):
        moved = int(number(fret.text)) + semitones
        fret.text = str(moved if moved >= 0 else moved % 12)


def _rename(named: Element, step_tag: str, alter_tag: str, fifths: int, *, simply: bool = False) -> tuple[str, int]:
    """Chord symbols are named `simply`, without double flats and sharps."""
    step, alter = words(named, step_tag).upper(), number(named.findtext(alter_tag))
    if step not in {*LETTERS}:
        return "C", 0
    place = place_of(step, round(alter)) + fifths
    step, whole = step_and_alter(nearest(7 * place, 2) if simply and not -7 <= place <= 11 else place)
    _set(named, step_tag, step)
    _set(named, alter_tag, f"{whole + alter - round(alter):g}")
    if simply and not whole:  # or Verovio prints a natural
        named[:] = [child for child in named if child.tag != alter_tag]
    return step, whole


def _set(parent: Element, tag: str, value: object) -> None:
    found = parent.find(tag)
    (SubElement(parent, tag) if found is None else found).text = str(value)
