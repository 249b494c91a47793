"""Putting right what notation and scanning programs leave out, before a file is read or engraved."""

import re
from collections.abc import Iterable
from math import ceil
from xml.etree.ElementTree import Element, SubElement

from scorefollow.score import limits
from scorefollow.score.musicxml.values import number, staff_of

_AFTER_STAVES = ("part-symbol", "instruments", "clef", "staff-details", "transpose", "directive", "measure-style")
_FONT_SIGNS = {
    re.compile(r"(?i)(opus|helsinki|inkpen|reprise|norfolk).*text"): {"$": "𝄋", "Ø": "𝄌"},
    re.compile(r"(?i)maestro|petrucci|sonata|jazz|engraver|broadway|opus|helsinki|inkpen|reprise"): {
        "%": "𝄋", "Þ": "𝄌", "ﬁ": "𝄌",
    },
}  # fmt: skip


def repair(root: Element) -> list[Element]:
    """Give every part the same bars. Returns the parts that were short, where no numbers said which bars they lack."""
    parts = root.findall("part")
    limits.check(len(parts), limits.PARTS, "parts")
    for part in parts:
        part[:] = _with_long_rests(part.findall("measure"))
    longest = list(max(parts, key=len, default=()))
    limits.check(len(longest) * len(parts), limits.PART_BARS, "bars in all its parts")
    unsure = []
    for part in parts:
        if len(part) < len(longest) and not _fill(part, longest):
            unsure.append(part)
        if len(part):
            _declare_staves(part)
            _declare_divisions(part, root)
            _spread_chords(part)
            _read_font_signs(part)
    return unsure


def _with_long_rests(measures: list[Element]) -> list[Element]:
    """A rest of several bars may be one element, after which the numbers leap."""
    result = []
    for measure, following in zip(measures, [*measures[1:], None], strict=False):
        count = int(number(measure.findtext("attributes/measure-style/multiple-rest")))
        first = int(number(measure.get("number")))
        result.append(measure)
        is_collapsed = count > 1 and following is not None and number(following.get("number")) == first + count
        limits.check(len(result) + count * is_collapsed, limits.BARS, "bars")
        if is_collapsed:
            result += [Element("measure", number=str(first + n)) for n in range(1, count)]
            closing = [line for line in measure.iterfind("barline") if line.get("location", "right") == "right"]
            measure[:] = [child for child in measure if child not in closing and child.tag != "note"]
            result[-1].extend(closing)
    return result


def _fill(part: Element, longest: list[Element]) -> bool:
    """Add empty bars to a part that begins late or has gaps, and say whether its numbers showed where."""
    own = list(part)
    labels = iter(enumerate(measure.get("number") for measure in longest))
    places = [next((n for n, label in labels if label == measure.get("number")), -1) for measure in own]
    placed = dict(enumerate(own) if -1 in places else zip(places, own, strict=True))
    part[:] = [placed.get(n, Element("measure", number=model.get("number", ""))) for n, model in enumerate(longest)]
    if own and part[0] is not own[0]:  # its clef, key and transposition hold from the start
        for attributes in own[0].findall("attributes")[:1]:
            part[0].append(Element("attributes"))
            part[0][0].extend(_opening(attributes, longest[0]))
    return not own or (-1 not in places and places[-1] >= len(own))


def _opening(attributes: Element, first_bar: Element) -> Iterable[Element]:
    for child in attributes:
        if child.tag == "time":
            yield from first_bar.findall("attributes/time")[:1]
        elif child.tag != "measure-style":
            yield child


def _declare_staves(part: Element) -> None:
    used = max((staff_of(note) + 1 for note in part.iter("note")), default=1)
    declared = list(part.iter("staves"))
    for staves in declared:
        staves.text = str(max(used, min(int(number(staves.text)), limits.STAVES)))
    attributes = _first_attributes(part)
    if used > 1 and attributes.find("staves") is None:
        staves = Element("staves")
        staves.text = str(used)
        attributes.insert(sum(child.tag not in _AFTER_STAVES for child in attributes), staves)


def _declare_divisions(part: Element, root: Element) -> None:
    """The first that the part states hold from its start. A part that states none shares another's."""
    attributes = _first_attributes(part)
    if attributes.find("divisions") is None:
        stated = (found for scope in (part, root) for found in scope.iter("divisions") if number(found.text) > 0)
        attributes.insert(0, Element("divisions"))
        attributes[0].text = next((found.text for found in stated), "1")


def _spread_chords(part: Element) -> None:
    """Chord symbols that stand before one note, with no offsets, share its length: in whole quarters if they can."""
    divisions, waiting = 1.0, []
    if part.find("measure/harmony") is None:
        return
    for element in (child for measure in part for child in measure):
        divisions = max(number(element.findtext("divisions")), 0.0) or divisions
        if element.tag == "harmony":
            waiting.append(element)
        elif element.tag in ("note", "forward", "backup") and element.find("grace") is None:
            length = number(element.findtext("duration")) * (element.tag != "backup")
            is_one_staff = len({harmony.findtext("staff") for harmony in waiting}) == 1
            if is_one_staff and all(harmony.find("offset") is None for harmony in waiting):
                for count, harmony in enumerate(waiting[1:], 1):
                    offset = length * count / len(waiting)
                    offset = ceil(offset / divisions) * divisions if length >= len(waiting) * divisions else offset
                    SubElement(harmony, "offset").text = str(round(offset))
            waiting = []


def _read_font_signs(part: Element) -> None:
    """Older files have a segno or a coda as a letter of a music font, which may lie in the private use area."""
    for found in part.iterfind("measure/direction/direction-type/words[@font-family]"):
        letters = next((signs for font, signs in _FONT_SIGNS.items() if font.search(found.attrib["font-family"])), {})
        text = "".join(
            letters.get(chr(ord(c) - 0xF000) if "\uf020" <= c <= "\uf0ff" else c, c) for c in found.text or ""
        )
        if letters and text.strip() in ("𝄋", "𝄌"):
            found.tag, found.text, found.attrib = "segno" if "𝄋" in text else "coda", None, {}
        elif letters and re.search(r"(?i)\b(to|al|dal|d\. ?s)\b|coda|segno", text):
            found.text = text


def _first_attributes(part: Element) -> Element:
    """Those before the part's first note, made if there are none."""
    for child in part[0]:
        if child.tag == "attributes":
            return child
        if child.tag in ("note", "forward"):
            break
    part[0].insert(0, Element("attributes"))
    return part[0][0]
