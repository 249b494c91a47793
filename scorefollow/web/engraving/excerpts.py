"""A few bars of a MusicXML file at a time. Only those are parsed, so the first line comes as soon in a symphony."""

import re
from bisect import bisect_left
from copy import deepcopy
from itertools import accumulate, pairwise
from xml.etree.ElementTree import Element, tostring

from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.repairs import repair
from scorefollow.score.musicxml.values import number

_LANDMARKS = re.compile(r"<(?:measure(?=[\s>/])|attributes(?=[\s>])|multiple-rest|part(?=[\s>])|/part\s*>)")
_NOTE = re.compile(r"<note[\s>/]")
_NUMBER = re.compile(r"""<measure[^>]*?\snumber\s*=\s*["']([^"']*)""")
_LASTING = ("divisions", "key", "time", "staves", "part-symbol", "instruments", "clef", "staff-details", "transpose")


class _Part:
    """Places in the text."""

    def __init__(self, start: int) -> None:
        self.start, self.is_closed = start, False
        self.bars: list[int] = []  # where each begins, and then where the last one ends
        self.attributes: list[int] = []
        self.long_rests: list[int] = []  # indices of bars
        self.notes_before: list[int] = []  # each bar, in the whole file
        self.holding: dict[tuple[str, str], Element] = {}  # what the first `held` of the attributes have set
        self.held = 0


class Excerpts:
    """Bars have the ids m0, m1... and notes n0, n1..., as `Bar.written` and `Note.written` count them."""

    def __init__(self, data: bytes) -> None:
        self._text = re.sub(r"<!--.*?-->", "", xml_file.text_of(data), flags=re.DOTALL)
        self._parts = _find_parts(self._text)
        if not self._is_regular():
            repair(root := xml_file.tree(self._text))
            self._text = tostring(root, "unicode")
            self._parts = _find_parts(self._text)
        self.bars, notes = len(self._parts[0].bars) - 1, 0
        for part in self._parts:
            counts = (len(_NOTE.findall(self._text, *span)) for span in pairwise(part.bars))
            part.notes_before = [*accumulate(counts, initial=notes)]
            notes = part.notes_before[-1]
        self._unbeamed = [not (self._has(part, "<beam") or self._has(part, "<lyric")) for part in self._parts]

    def lacks_beams(self, part: int) -> bool:
        """A sung part keeps its flags, which older editions use for syllables."""
        return self._unbeamed[part]

    def excerpt(self, first: int, end: int) -> Element:
        """With the clefs, key and metre that hold in its first bar. `first` may not fall from call to call."""
        text, parts = self._text, self._parts
        cuts = (f"{text[p.start : p.bars[0]]}{text[p.bars[first] : p.bars[end]]}</part>" for p in parts)
        root = xml_file.tree(f"{text[: parts[0].start]}{''.join(cuts)}</score-partwise>")
        for part, element in zip(parts, root.iterfind("part"), strict=True):
            element[:] = element.findall("measure")
            for count, measure in enumerate(element, first):
                measure.set("id", f"m{count}")
            for count, note in enumerate(element.iter("note"), part.notes_before[first]):
                note.set("id", f"n{count}")
            _open_with(element[0], self._holding(part, first))
        repair(root)
        return root

    def _has(self, part: _Part, words: str) -> bool:
        return self._text.find(words, part.start, part.bars[-1]) >= 0

    def _is_regular(self) -> bool:
        """Whether `repair` would leave the bars as they are."""

        def label(at: int) -> float:
            return number(found[1]) if (found := _NUMBER.match(self._text, at)) else 0.0

        leaps = (label(p.bars[n + 1]) - label(p.bars[n]) > 1 for p in self._parts for n in p.long_rests)
        is_partwise = "</score-partwise" in self._text[-4096:] and all(part.is_closed for part in self._parts)
        return is_partwise and len({len(part.bars) for part in self._parts}) == 1 and not any(leaps)

    def _holding(self, part: _Part, bar: int) -> dict[tuple[str, str], Element]:
        before = bisect_left(part.attributes, part.bars[bar])
        for start in part.attributes[part.held : before]:
            end = self._text.find(">", start)
            if self._text[end - 1] != "/":
                stated = self._text[start : self._text.find("</attributes", end)]
                root = xml_file.tree(f"<score-partwise>{stated}</attributes></score-partwise>")
                part.holding |= _by_kind(root[0])
        part.held = before
        return deepcopy(part.holding)


def _find_parts(text: str) -> list[_Part]:
    parts: list[_Part] = []
    for found in _LANDMARKS.finditer(text):
        if found[0] == "<part":
            parts.append(_Part(found.start()))
        elif not parts:
            continue
        elif found[0] == "<attributes":
            parts[-1].attributes.append(found.start())
        elif found[0] == "<multiple-rest":
            parts[-1].long_rests.append(len(parts[-1].bars) - 1)
        else:
            parts[-1].bars.append(found.start())
            parts[-1].is_closed = found[0] != "<measure"
    return parts


def _by_kind(attributes: Element) -> dict[tuple[str, str], Element]:
    return {(child.tag, child.get("number", "1")): child for child in attributes}


def _open_with(measure: Element, holding: dict[tuple[str, str], Element]) -> None:
    until = next((n for n, child in enumerate(measure) if child.tag in ("note", "forward")), len(measure))
    own = [child for child in measure[:until] if child.tag == "attributes"]
    for stated in own:
        holding |= _by_kind(stated)
    attributes = Element("attributes")
    attributes.extend(child for tag in _LASTING for (kind, _), child in holding.items() if kind == tag)
    attributes.extend(style for stated in own for style in stated.iterfind("measure-style"))
    measure[:] = [attributes, *(child for child in measure if child not in own)]
