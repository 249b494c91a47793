"""A MusicXML file to a `Score`.

music21 is slow and fails on many real repeats, and Verovio silently unfolds some wrongly, so this reads the
elements itself.
"""

from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.form.movements import find_movements
from scorefollow.score.form.unfolding import assemble
from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.lengths import measure_bars
from scorefollow.score.musicxml.marks import count_repeats, place_jumps
from scorefollow.score.musicxml.notes import NoteWriter, ScoreInstrument
from scorefollow.score.musicxml.part import PartReader
from scorefollow.score.musicxml.passes import count_stacked
from scorefollow.score.musicxml.repairs import repair
from scorefollow.score.musicxml.swing import apply_swing
from scorefollow.score.musicxml.values import integers, number, words
from scorefollow.score.parts import are_words
from scorefollow.score.score import Note, Part, Score
from scorefollow.score.written import WrittenBar

_ALIKE = 0.9  # of its notes, for tablature in a part of its own to be another part's
# General MIDI programs for parts that name an instrument and give no program
_PROGRAMS = {
    "violoncel": 42, "violin": 40, "viola": 41, "cello": 42, "bassoon": 70,
    "flute": 73, "oboe": 68, "clarinet": 71, "sax": 65, "trumpet": 56, "trombone": 57, "horn": 60, "guitar": 24,
    "organ": 19, "harpsichord": 6, "voice": 53, "vocal": 53, "soprano": 53, "alto": 53, "tenor": 53, "baritone": 53,
    "contrabass": 43, "double bass": 43,
}  # fmt: skip


def read_musicxml(data: bytes, title: str, verses: int | None = None) -> Score:
    root = xml_file.parse(data)
    short = repair(root)
    elements = root.findall("part")
    bars = _numbered_bars(elements[0] if elements else Element("part"))
    readers = [PartReader(element, bars, first=n == 0) for n, element in enumerate(elements)]
    for element in elements:
        count_stacked(element, bars)
    measure_bars(bars, readers)
    count_repeats(bars)
    place_jumps(bars)
    movements = find_movements(bars)
    apply_swing(bars, readers, movements)
    parts, notes = _parts(root, readers, bars)
    doubts = [
        f"{part.name} has fewer bars than the other parts: it is taken to begin with them and end early."
        for part, element in zip(parts, elements, strict=True)
        if element in short
    ]
    for index, part in enumerate(parts):
        if part.twin is None:
            for bar, own in zip(bars, notes[index], strict=True):
                bar.notes += own
    title = words(root, "movement-title") or words(root, "work/work-title") or title
    score = assemble(title, parts, bars, movements, verses)
    return replace(score, musicxml=data, doubts=(*doubts, *score.doubts))


def _numbered_bars(part: Element) -> list[WrittenBar]:
    """Bars such as "X1" are not counted, and keep the number before."""
    bars: list[WrittenBar] = []
    for measure in part:
        label = measure.get("number", "").strip()
        if label[:1].isdecimal():
            bars.append(WrittenBar(integers(label)[0]))
        else:
            bars.append(WrittenBar((bars[-1].number if bars else 0) + (not label), counted=not label))
    return bars


def _parts(
    root: Element, readers: Sequence[PartReader], bars: Sequence[WrittenBar]
) -> tuple[list[Part], list[list[list[Note]]]]:
    """And the notes of each, bar by bar."""
    ids = {element: n for n, element in enumerate(root.iter("note"))}
    listed = {entry.get("id"): entry for entry in root.iter("score-part")}
    parts, notes, tablatures, count = [], [], [], 0
    for index, (element, reader) in enumerate(zip(root.iterfind("part"), readers, strict=True)):
        entry = listed.get(element.get("id"), Element("score-part"))
        name = words(entry, "part-name") or words(entry, "score-instrument/instrument-name") or f"Part {index + 1}"
        program = _program(entry, name)
        drums = element.find(".//pitch") is None and element.find(".//unpitched") is not None
        writer = NoteWriter(reader, ScoreInstrument(index, program, _drum_keys(entry) if drums else None), ids, bars)
        notes.append(writer.notes())
        limits.check(count := count + sum(map(len, notes[-1])), limits.NOTES, "notes with its tremolos written out")
        is_ossia = index and name.lower().startswith("ossia")
        has_words = _has_words(element)
        sung = has_words or words(entry, "score-instrument/instrument-sound").startswith("voice.")
        parts.append(
            Part(name, program, drums, writer.has_dynamics, len(writer.staves) or 1, sung=sung, has_words=has_words)
        )
        parts[-1] = parts[-1]._replace(twin=index - 1) if is_ossia else parts[-1]
        tablatures.append(bool(reader.tablature) and not writer.staves)
    for index in (n for n, is_tablature in enumerate(tablatures) if is_tablature):
        beside = (n for n in (index - 1, index + 1) if 0 <= n < len(parts) and not tablatures[n])
        parts[index] = parts[index]._replace(twin=next((n for n in beside if _alike(notes[index], notes[n])), None))
    return parts, notes


def _has_words(part: Element) -> bool:
    """Not fingerings or chord names, which some write as lyrics."""
    syllables = [text.text or "" for text in part.iterfind(".//lyric/text")]
    return are_words(syllables, len(part.findall(".//pitch")))


def _alike(one: Sequence[Sequence[Note]], other: Sequence[Sequence[Note]]) -> bool:
    """In any octave, since a guitar is written an octave above its sound."""
    a, b = ({(n, note.quarter, note.pitch % 12) for n, bar in enumerate(part) for note in bar} for part in (one, other))
    return len(a & b) >= _ALIKE * len(a | b) > 0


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
