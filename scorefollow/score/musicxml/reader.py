"""A MusicXML file to a `Score`.

music21 is slow and fails on many real repeats, and Verovio silently unfolds some wrongly, so this reads the
elements itself.
"""

from dataclasses import replace
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.part import PartReader
from scorefollow.score.musicxml.values import integers, number, words
from scorefollow.score.score import Part, Score
from scorefollow.score.unfolding import assemble
from scorefollow.score.written import WrittenBar

# General MIDI programs for parts that name an instrument and give no program
_PROGRAMS = {
    "violoncel": 42, "violin": 40, "viola": 41, "cello": 42, "bassoon": 70, "flute": 73, "oboe": 68, "clarinet": 71,
    "sax": 65, "trumpet": 56, "trombone": 57, "horn": 60, "guitar": 24, "organ": 19, "harpsichord": 6, "voice": 53,
    "vocal": 53, "soprano": 53, "alto": 53, "tenor": 53, "baritone": 53,
}  # fmt: skip


def read_musicxml(data: bytes, title: str) -> Score:
    root = xml_file.parse(data)
    ids = {element: n for n, element in enumerate(root.iter("note"))}
    listed = {entry.get("id"): entry for entry in root.iter("score-part")}
    elements = root.findall("part")
    limits.check(len(elements), limits.PARTS, "parts")
    parts: list[Part] = []
    bars: list[WrittenBar] = []
    timed: set[int] = set()
    for index, element in enumerate(elements):
        entry = listed.get(element.get("id"), Element("score-part"))
        name = words(entry, "part-name") or words(entry, "score-instrument/instrument-name") or f"Part {index + 1}"
        program = _program(entry, name)
        reader = PartReader(index, program, ids, _drum_keys(entry))
        measures = element.findall("measure")
        limits.check(len(measures), limits.BARS, "bars")
        for place, measure in enumerate(measures):
            if place == len(bars):
                bars.append(WrittenBar(_bar_number(measure, bars)))
            reader.read(measure, bars[place])
            if reader.time and place not in timed:
                bars[place].numerator, bars[place].denominator = reader.time
                timed.add(place)
        parts.append(Part(name, program, not reader.pitched and element.find(".//unpitched") is not None))
    for bar in bars:
        bar.length = round(bar.length, 9) or bar.full
    _pair_coda_signs(bars)
    title = words(root, "movement-title") or words(root, "work/work-title") or title
    return replace(assemble(title, parts, bars), musicxml=data)


def _bar_number(measure: Element, earlier: list[WrittenBar]) -> int:
    """Bars such as "X1" are not counted, and keep the number before."""
    label = measure.get("number", "").strip()
    if label[:1].isdecimal():
        return integers(label)[0]
    return earlier[-1].number + (not label) if earlier else int(not label)


def _program(entry: Element, name: str) -> int:
    if 1 <= (stated := int(number(entry.findtext("midi-instrument/midi-program")))) <= 128:
        return stated - 1
    return next((program for word, program in _PROGRAMS.items() if word in name.lower()), 0)


def _drum_keys(entry: Element) -> dict[str, int]:
    keys = {
        found.get("id", ""): int(number(found.findtext("midi-unpitched"))) - 1
        for found in entry.iter("midi-instrument")
    }
    return {name: key for name, key in keys.items() if 0 <= key < 128}


def _pair_coda_signs(bars: list[WrittenBar]) -> None:
    """One symbol serves both for leaving and for arriving: before the D.C. or D.S., it is for leaving."""
    turn = next((n for n, bar in enumerate(bars) if bar.signs & {"D.C.", "D.S."}), -1)
    for bar in bars[: turn + 1]:
        if "coda" in bar.signs:
            bar.signs.add("to coda")
