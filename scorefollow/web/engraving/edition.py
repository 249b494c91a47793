"""Making the edition that a player reads from an excerpt: their parts, in their key, with long rests collapsed."""

import re
from collections.abc import Callable
from copy import deepcopy
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from scorefollow.score.chords import with_signs
from scorefollow.score.musicxml.harmony import quality
from scorefollow.score.musicxml.values import number, words
from scorefollow.web.engraving.beams import add_beams
from scorefollow.web.engraving.transposition import transpose, written_above

_FOR_EVERYONE = ("rehearsal", "metronome", "segno", "coda")
_JUMPS = re.compile(r"\b(d\.? ?[cs]\b|da capo|dal segno|fine\b|coda)", re.IGNORECASE)


class Edition(NamedTuple):
    width: int  # of a page, in tenths of a millimetre
    parts: tuple[int, ...] = ()  # none for all
    bars: tuple[int, int] | None = None  # the first and last printed bar, from 0; None for all
    semitones: int = 0
    instrument: int | None = None  # the semitones by which it reads above its sound; None leaves that to the file
    played: tuple[int, ...] = ()  # the parts that are written for that instrument; none for all
    openings: tuple[int, ...] = ()  # printed bars that begin a line, as a movement's first does
    headings: tuple[tuple[int, str], ...] = ()  # printed bars with words that every part needs, such as a tempo


def edit(root: Element, edition: Edition, lacks_beams: Callable[[int], bool]) -> None:
    """Parts are counted as they stand in `root`."""
    kept = {n: part for n, part in enumerate(root.iterfind("part")) if n in edition.parts or not edition.parts}
    parts = [*kept.values()]
    if edition.parts:
        _extract(root, parts, dict(edition.headings))
    _tidy(root)
    for index, part in kept.items():
        if lacks_beams(index):
            add_beams(part)
        _drop_restated_clefs(part)
        _close_lines(part)
        is_played = edition.instrument is not None and (index in edition.played or not edition.played)
        rewritten = (edition.instrument or 0) - written_above(part) if is_played else 0
        transpose(part, edition.semitones + (rewritten if rewritten % 12 else 0))
    for measure in parts[0][1:]:
        if _printed(measure) in edition.openings:
            measure.insert(0, Element("print", {"new-system": "yes"}))
    if edition.parts:
        _collapse_rests(parts)
    if len(parts) == 1:
        _remove(root, "part-group", "part-name", "part-abbreviation", "part-name-display", "part-abbreviation-display")


def _printed(measure: Element) -> int:
    return int(measure.attrib["id"][1:])


def _remove(root: Element, *tags: str) -> None:
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in tags]


def _tidy(root: Element) -> None:
    """The file's own layout and colours go, and its chords are named as the follower names them."""
    _remove(root, "image", "credit", "link", "print", "multiple-rest")
    for element in root.iter():
        element.attrib.pop("color", None)
    for harmony in root.iter("harmony"):
        if (kind := harmony.find("kind")) is not None and words(harmony, "kind") != "none":
            kind.attrib, kind.text = {"text": with_signs(quality(harmony)[0])}, "major"
            _remove(harmony, "degree")


def _drop_restated_clefs(part: Element) -> None:
    """Some files repeat the clef wherever their own lines began."""
    holding: dict[str, list[str]] = {}
    for attributes in part.iter("attributes"):
        for clef in attributes.findall("clef"):
            staff, sign = clef.get("number", "1"), [words(clef, tag) for tag in ("sign", "line", "clef-octave-change")]
            if holding.get(staff) == sign:
                attributes.remove(clef)
            holding[staff] = sign


def _close_lines(part: Element) -> None:
    """Verovio leaves out an ending's bracket or an octave line that runs on past the excerpt."""
    if (endings := [*part.iter("ending")]) and endings[-1].get("type") == "start":
        SubElement(SubElement(part[-1], "barline"), "ending", endings[-1].attrib, type="discontinue")
    shifts = {
        (shift.get("number", "1"), words(direction, "staff")): shift
        for direction in part.iter("direction")
        for shift in direction.iter("octave-shift")
    }
    for (_, staff), shift in shifts.items():
        if shift.get("type") != "stop":
            direction = SubElement(part[-1], "direction")
            SubElement(SubElement(direction, "direction-type"), "octave-shift", shift.attrib, type="stop")
            SubElement(direction, "staff").text = staff or "1"


def _extract(root: Element, kept: list[Element], headings: dict[int, str]) -> None:
    others = [part for part in root.iterfind("part") if part not in kept]
    for index, measure in enumerate(kept[0]):
        for other in others:
            _borrow(measure, other[index], headings.get(_printed(measure), ""))
    root[:] = [child for child in root if child not in others]
    names = {part.get("id") for part in kept}
    for listing in root.iterfind("part-list"):
        listing[:] = [entry for entry in listing if entry.tag == "score-part" and entry.get("id") in names]


def _borrow(measure: Element, other: Element, heading: str) -> None:
    """Tempos, marks and the signs of the form are often written in the top part only."""
    own = {_said(direction) for direction in measure.iterfind("direction")}
    for direction in other.iterfind("direction"):
        text = words(direction, "direction-type/words")
        is_sign = any(direction.find(f"direction-type/{tag}") is not None for tag in _FOR_EVERYONE)
        is_tempo = direction.find("sound[@tempo]") is not None or (text and text in heading)
        if (is_sign or is_tempo or _JUMPS.search(text)) and _said(direction) not in own:
            own.add(_said(direction))
            copy = deepcopy(direction)
            _remove(copy, "staff", "voice", "offset", "dynamics", "wedge")
            copy.set("placement", "above")
            opening = next((n for n, child in enumerate(measure) if child.tag in ("note", "forward")), len(measure))
            measure.insert(opening, copy)
    for barline in other.iterfind("barline"):
        side = barline.get("location", "right")
        mine = [found for found in measure.iterfind("barline") if found.get("location", "right") == side]
        if len(barline) > sum(map(len, mine)):
            measure[:] = [child for child in measure if child not in mine]
            measure.insert(0 if side == "left" else len(measure), deepcopy(barline))


def _said(direction: Element) -> tuple[tuple[str, str], ...]:
    return tuple((child.tag, (child.text or "").strip()) for child in direction.iterfind("direction-type/*"))


def _collapse_rests(parts: list[Element]) -> None:
    bars = list(zip(*parts, strict=True))
    run, runs = 0, []  # bars that may be one rest share a number
    for bar, before in zip(bars, [bars[0], *bars], strict=False):
        joins = all(map(_is_silent, (*before, *bar))) and not any(map(_opens, bar)) and not any(map(_closes, before))
        runs.append(run := run + (not joins))
    for _, group in groupby(zip(runs, bars, strict=True), lambda pair: pair[0]):
        rest = [bar for _, bar in group]
        for measure in rest[0] if len(rest) > 1 else ():
            _remove(measure, "note", "backup", "forward")
            style = SubElement(SubElement(measure, "attributes"), "measure-style")  # Verovio reads nothing after it
            SubElement(style, "multiple-rest").text = str(len(rest))


def _is_silent(measure: Element) -> bool:
    """A whole bar's rest, with no fermata or chord symbol. A pickup does not count among a rest's bars."""
    is_whole = measure.get("implicit") != "yes" and number(measure.get("number")) > 0
    return is_whole and all(measure.find(f".//{tag}") is None for tag in ("pitch", "unpitched", "fermata", "harmony"))


def _opens(measure: Element) -> bool:
    """Whether something stands in this bar that a rest of several would hide."""
    paths = ("print", "direction", "attributes/key", "attributes/time", "attributes/clef", "barline[@location='left']")
    return any(measure.find(path) is not None for path in paths)


def _closes(measure: Element) -> bool:
    jumps = any(_JUMPS.search(found.text or "") for found in measure.iter("words"))
    return jumps or any(barline.get("location", "right") == "right" for barline in measure.iterfind("barline"))
