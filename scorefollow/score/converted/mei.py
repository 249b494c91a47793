"""MEI as MusicXML. Humdrum comes this way too, since Verovio reads that and writes MEI."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.converted import writer
from scorefollow.score.converted.mei_layers import ID, MeiStaff, chosen_children, whole_number
from scorefollow.score.converted.writer import BarForm, Converted, StaffBar, StaffPart, direction, make
from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.score.musicxml.values import number
from scorefollow.score.musicxml.xml_file import refuse_entities

_BARLINES = {"dbl": "light-light", "end": "light-heavy"}
_SIGNS = {"fermata": "fermata", "trill": "trill-mark", "turn": "turn", "arpeg": "arpeggiate", "breath": "breath-mark"}
_JUMPS = {"daCapo": "D.C.", "dalSegno": "D.S.", "fine": "Fine"}
_MOST_DEPTH = 100


def read_mei(text: str) -> Converted:
    """Where its list of sections gives another order than its signs, the bars are written out in that order."""
    root = _parse(text)
    title = printable("".join(next(root.iterfind("meiHead//title"), Element("title")).itertext()))
    music = _Music(root)
    if not music.forms:
        raise ScorefollowError("it has no bars of music. Is it in mensural or chant notation? Convert it to MusicXML")
    parts, doubts = music.parts(), tuple(dict.fromkeys(doubt for s in music.staves.values() for doubt in s.doubts))
    musicxml, order = writer.to_bytes(title, parts, music.forms), music.order()
    if order and order != [bar.written for bar in read_musicxml(musicxml, title).bars]:
        staves = ([[music.restated(staff, order, n) for n in range(len(order))] for staff in p.staves] for p in parts)
        parts = [part._replace(staves=own) for part, own in zip(parts, staves, strict=True)]
        forms = [BarForm(music.forms[index].number) for index in order]
        musicxml = writer.to_bytes(title, parts, [*forms[:-1], replace(forms[-1], barline="light-heavy")])
    return Converted(musicxml, doubts)


def _parse(text: str) -> Element:
    refuse_entities(text)
    limits.check(text.count("<") - text.count("</"), limits.XML_ELEMENTS, "XML elements")
    try:
        root = ElementTree.fromstring(text[text.find("<mei") : text.rfind(">") + 1])
    except (ElementTree.ParseError, ValueError):
        raise ScorefollowError("its XML is damaged or cut off. Export it again") from None
    level = [root]
    for _ in range(_MOST_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    limits.check(_MOST_DEPTH + bool(level), _MOST_DEPTH, "elements inside each other")
    known, count = {f"#{element.get(ID)}": element for element in root.iter()}, 0
    for element in root.findall(".//*[@copyof]"):
        model = known.get(element.attrib["copyof"])
        if model is not None and not len(element) and element not in model.iter():
            limits.check(count := count + sum(1 for _ in model.iter()), limits.NOTES, "copied elements")
            element.attrib = {name: value for name, value in model.attrib.items() if name != ID} | element.attrib
            element.extend(deepcopy(child) for child in model)
    return root


class _Music:
    def __init__(self, root: Element) -> None:
        self.staves: dict[str, MeiStaff] = {}
        self.forms: list[BarForm] = []
        self._groups: dict[str, tuple[str, str]] = {}  # of each staff: its part's first staff, and its name
        self._spans: dict[str, range] = {}  # the bars of each section
        self._movements: list[tuple[range, list[str]]] = []  # and the sections in each, as they are played
        self._opens_repeat, self._waiting = False, list[Element]()
        self._is_numbered = root.find(".//measure[@n]") is not None
        self._tied = {tie.get("endid", "")[1:] for tie in root.iter("tie")}
        for score in root.iterfind(".//music//score"):
            first, listed = len(self.forms), [e for e in score.iter("expansion") if not e.get("type")]
            self._walk(score)
            self._movements.append(
                (range(first, len(self.forms)), listed[0].get("plist", "").split() if listed else [])
            )
            self.forms[-1:] = [replace(form, barline="light-heavy") for form in self.forms[-1:]]
        for control in root.iterfind(".//music//measure/*"):
            self._attach(control)

    def parts(self) -> list[StaffPart]:
        members: dict[tuple[str, str], list[MeiStaff]] = {}
        for name, staff in self.staves.items():
            members.setdefault(self._groups.get(name, (name, "")), []).append(staff)
        return [StaffPart(name, own[0].program, [staff.bars for staff in own]) for (_, name), own in members.items()]

    def order(self) -> list[int]:
        """Empty if the file has no list of sections."""
        if not any(listed for _, listed in self._movements):
            return []
        spans = [[self._spans.get(name[1:], ()) for name in listed] or [bars] for bars, listed in self._movements]
        limits.check(sum(len(span) for own in spans for span in own), limits.BARS, "bars with its repeats written out")
        return [index for own in spans for span in own for index in span]

    @staticmethod
    def restated(bars: Sequence[StaffBar], order: Sequence[int], place: int) -> StaffBar:
        """Without its jumps, and after a leap with its clef, key and metre."""
        index, is_leap = order[place], order[place] != (order[place - 1] + 1 if place else 0)
        held = [mark for bar in (bars[:index] if is_leap else ()) for _, mark in bar.marks if mark.tag == "attributes"]
        own = [
            (at, m)
            for at, m in bars[index].marks
            if not re.search(r"(?i)d\. ?[cs]|capo|segno|fine", m.findtext("*/words") or "")
        ]
        return StaffBar(bars[index].layers, [*((Fraction(0), mark) for mark in held), *own])

    def _walk(self, parent: Element) -> None:
        for child in chosen_children(parent):
            first = len(self.forms)
            if child.tag == "measure":
                self._measure(child)
            elif child.tag in ("scoreDef", "staffDef"):
                self._define(child)
            elif child.tag in ("section", "ending"):
                self._walk(child)
                self._spans[child.get(ID, "")] = range(first, len(self.forms))
            if child.tag == "ending" and len(self.forms) > first:
                self.forms[first].ending = child.get("n") or child.get("label") or "1"
                self.forms[-1].closes_ending = True

    def _define(self, definition: Element) -> None:
        for found in definition.iter("staffDef"):
            if (name := found.get("n", "1")) not in self.staves:
                limits.check(len(self.staves) + 1, limits.PARTS, "staves")
                self.staves[name] = MeiStaff(len(self.forms), self._tied)
            self._groups.setdefault(name, (name, _label(found)))
        for group in definition.iter("staffGrp"):
            own = group.findall("staffDef")
            is_braced = group.get("symbol") == "brace" or group.find("grpSym[@symbol='brace']") is not None
            if is_braced and 1 < len(own) <= 3 and len({_label(found) for found in own}) == 1:
                self._groups |= {f.get("n", "1"): (own[0].get("n", "1"), _label(group) or _label(f)) for f in own}
        for staff in self.staves.values() if definition.tag == "scoreDef" else ():
            staff.define(definition)
        for found in definition.iter("staffDef"):
            self.staves[found.get("n", "1")].define(found)
        if tempo := number(definition.get("midi.bpm")):
            self._waiting.append(make("sound", tempo=f"{tempo:g}"))

    def _measure(self, measure: Element) -> None:
        limits.check((len(self.forms) + 1) * max(len(self.staves), 1), limits.PART_BARS, "bars in all its parts")
        contents = {staff.get("n", str(n)): staff for n, staff in enumerate(measure.iter("staff"), 1)}
        counts = [whole_number(rest.get("num"), 1) for rest in measure.iter("multiRest")]
        left, right, label = measure.get("left", ""), measure.get("right", ""), measure.get("n", "")
        if self.forms and left in ("rptend", "rptboth"):
            self.forms[-1].repeat_times = 2
        opens = self._opens_repeat or left in ("rptstart", "rptboth")
        if not label and self._is_numbered:
            label = f"X{len(self.forms)}" if self.forms else "0"
        for count in range(max(counts, default=1)):
            limits.check(len(self.forms) + 1, limits.BARS, "bars")
            self.forms.append(
                BarForm(str(int(label) + count) if label.isdecimal() and len(label) < 7 else label, opens and not count)
            )
            for name, staff in self.staves.items():
                staff.read(contents.get(name, Element("staff")), measure)
        self.forms[-1].repeat_times, self.forms[-1].barline = (
            2 * (right in ("rptend", "rptboth")),
            _BARLINES.get(right, ""),
        )
        self._opens_repeat = right in ("rptstart", "rptboth")
        for staff in [*self.staves.values()][:1]:
            staff.bars[-1].marks += [(Fraction(0), mark) for mark in self._waiting]
        self._waiting = []
        for control in chosen_children(measure):
            self._direct(control)

    def _direct(self, control: Element) -> None:
        """What stands at a beat of a staff."""
        staff = self.staves.get(control.get("staff", "1").partition(" ")[0]) or next(iter(self.staves.values()), None)
        if staff:
            start = control.get("startid", "")[1:]
            place = next((own.places[start] for own in self.staves.values() if start in own.places), None)
            place = staff.place_of(number(control.get("tstamp"), 1)) if place is None else place
            staff.bars[-1].marks += [(place, mark) for mark in _directions(control)]
            if control.tag in _SIGNS and not start and (note := staff.note_at(place)):
                note.signs.append(writer.sign(_SIGNS[control.tag]))

    def _attach(self, control: Element) -> None:
        """What belongs to notes, which may lie in other bars."""
        names = (control.get(end, "")[1:] for end in ("startid", "endid"))
        first, last = (next((s.named[name] for s in self.staves.values() if name in s.named), None) for name in names)
        if first and control.tag == "tie":
            for tone in first[1]:
                tone.tied_to = True
        elif first and last and control.tag == "slur":
            first[0].signs.append(make("slur", type="start"))
            last[0].signs.insert(0, make("slur", type="stop"))
        elif first and control.tag == "mordent":
            first[0].signs.append(writer.sign("inverted-mordent" if control.get("form") == "upper" else "mordent"))
        elif first and control.tag in _SIGNS:
            first[0].signs.append(writer.sign(_SIGNS[control.tag]))


def _label(definition: Element) -> str:
    return printable(
        definition.get("label") or "".join(next(definition.iterfind("label"), Element("label")).itertext())
    )


def _directions(control: Element) -> Iterator[Element]:
    if control.tag not in ("harm", "dynam", "reh", "repeatMark", "dir", "tempo") or control.find("fb") is not None:
        return
    text, function = printable(" ".join(control.itertext())), control.get("func", "")
    if control.tag == "harm" and text:
        yield writer.harmony(text.replace(" ", ""))
    elif control.tag == "dynam" and text in writer.DYNAMICS:
        yield writer.dynamic(text)
    elif function in ("segno", "coda"):
        yield direction(make(function))
    elif text or function in _JUMPS:
        words = make("rehearsal" if control.tag == "reh" else "words", text or _JUMPS[function])
        yield direction(words, above=control.get("place") != "below")
    if beats := number(control.get("mm")):
        dots = min(whole_number(control.get("mm.dots"), 0), 2)
        yield writer.metronome(Fraction(4, whole_number(control.get("mm.unit"), 4)) * (2 - Fraction(1, 2**dots)), beats)
    elif beats := number(control.get("midi.bpm")):
        yield make("sound", tempo=f"{beats:g}")
