"""One pass over a MusicXML part, which finds where each of its chords and directions stands."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.expression import Touch
from scorefollow.score.musicxml import marks
from scorefollow.score.musicxml.harmony import read_harmony
from scorefollow.score.musicxml.values import integers, number, staff_of, words
from scorefollow.score.written import WrittenBar

_GRACE_QUARTERS = 0.125  # each grace note is placed this far before the next note
_GRACES_QUARTERS = 0.5  # unless together they would take more than this
_UNPLAYED_STAVES = ("ossia", "cue", "alternate")


class Transposition(NamedTuple):
    semitones: int = 0
    doubled: int = 0  # semitones: the part also sounds that far away


@dataclass(eq=False)
class Stem:
    """A note, a chord or a rest."""

    heads: list[Element]
    bar: int  # an index
    place: float
    length: float
    voice: str
    transpositions: Mapping[int | None, Transposition]  # by staff; None is for the others
    fifths: int  # the key signature
    touch: Touch = Touch.PLAIN
    signs: dict[str, Element] = field(default_factory=dict)  # the notations of all its heads, by tag

    @property
    def end(self) -> float:
        return self.place + self.length

    def transposition(self, head: Element) -> Transposition:
        return self.transpositions.get(staff_of(head), self.transpositions[None])

    @property
    def is_rest(self) -> bool:
        return self.heads[0].find("rest") is not None


class Direction(NamedTuple):
    element: Element
    bar: int
    place: float
    offset: float  # where it is drawn


class PartReader:
    """What holds for all parts goes into `bars` at once. The rest is kept until the bars' lengths are known."""

    def __init__(self, element: Element, bars: Sequence[WrittenBar], *, first: bool) -> None:
        self._bars, self._first = bars, first
        self._divisions, self._fifths = 1.0, 0
        self._transpositions: dict[int | None, Transposition] = {None: Transposition()}
        self._unplayed: set[int] = set()
        self.stems: list[list[Stem]] = [[] for _ in bars]  # of each bar, without ossia and cue staves
        self.directions: list[Direction] = []
        self.reach = [0.0] * len(bars)  # how far each bar's content goes, whole-bar rests aside
        self.bar_rests = [0.0] * len(bars)  # and how long those are said to be
        self.tablature: set[int] = set()  # staves
        self.bar_repeats: dict[int, list[Element]] = defaultdict(list)  # the measure styles, by bar
        for index, measure in enumerate(element):
            self._read(measure, index)

    def _read(self, measure: Element, index: int) -> None:
        bar, self._place = self._bars[index], 0.0
        self._graces: list[Stem] = []
        self._stem: Stem | None = None
        limits.check(len(measure), limits.BAR_ELEMENTS, f"notes and marks in bar {bar.number}")
        resting, voices = False, Counter(map(_line, measure.iterfind("note")))
        for element in measure:
            duration = max(number(element.findtext("duration")), 0.0) / self._divisions
            offset = max(self._place + number(element.findtext("offset")) / self._divisions, 0.0)
            match element.tag:
                case "note":
                    resting = self._place == 0 and _is_bar_rest(element, voices)
                    self._note(element, index, duration)
                    extents = self.bar_rests if resting else self.reach
                    extents[index] = max(extents[index], self._place)
                case "backup":
                    self._move(-self._place if resting else -duration)
                case "forward":
                    self._move(duration)
                    self.reach[index] = max(self.reach[index], self._place)
                case "attributes":
                    self._attributes(element, index)
                case "direction" | "sound":
                    marks.read_direction(element, bar, self._place)
                    self.directions.append(Direction(element, index, self._place, offset))
                case "barline":
                    marks.read_barline(element, self._bars, index, self._place)
                case "harmony":
                    chord = read_harmony(
                        element, offset, self._transpositions.get(0, self._transpositions[None]).semitones
                    )
                    if chord and (self._first or all(other.quarter != offset for other in bar.chords)):
                        bar.chords.append(chord)
        self._move(0.0)

    def _move(self, quarters: float) -> None:
        """Any grace notes that are waiting lead up to the place that is left."""
        each = min(_GRACE_QUARTERS, _GRACES_QUARTERS / max(len(self._graces), 1))
        for before, stem in enumerate(reversed(self._graces), 1):
            stem.place, stem.length = self._place - before * each, each
        self._graces, self._stem = [], None
        self._place = max(self._place + quarters, 0.0)

    def _note(self, element: Element, index: int, duration: float) -> None:
        touch = Touch.PLAIN if element.find("grace") is None else Touch.GRACE
        stem = self._stem
        if stem and element.find("chord") is not None and stem.touch == touch and not stem.is_rest:
            stem.heads.append(element)
            limits.check(len(stem.heads), limits.CHORD_NOTES, "notes in one chord")
        else:
            voice = words(element, "voice") or f"staff {staff_of(element)}"
            stem = Stem([element], index, self._place, duration, voice, self._transpositions, self._fifths, touch)
            if touch:
                self._graces.append(stem)
            else:
                self._move(duration)
            if staff_of(element) not in self._unplayed:
                self.stems[index].append(stem)
        stem.signs |= {sign.tag: sign for notations in element.iterfind("notations") for sign in notations.iter()}
        self._stem = stem

    def _attributes(self, element: Element, index: int) -> None:
        if (divisions := number(element.findtext("divisions"))) >= 1e-3:
            self._divisions = divisions
        bar = self._bars[index]
        if (time := _time(element)) and not bar.states_time:
            (bar.numerator, bar.denominator), bar.states_time = time, True
        for transpose in element.iterfind("transpose"):
            semitones = round(
                number(transpose.findtext("chromatic")) + 12 * number(transpose.findtext("octave-change"))
            )
            doubled = sum(12 if double.get("above") == "yes" else -12 for double in transpose.findall("double")[:1])
            staff = staff_of(transpose) if transpose.get("number") else None
            self._transpositions = ({} if staff is None else self._transpositions) | {
                staff: Transposition(semitones, doubled)
            }
        self._fifths = int(number(element.findtext("key/fifths"), self._fifths))
        self.tablature |= {staff_of(clef) for clef in element.iterfind("clef") if words(clef, "sign").upper() == "TAB"}
        for details in element.iterfind("staff-details[staff-type]"):
            unplayed = words(details, "staff-type") in _UNPLAYED_STAVES
            is_only_staff = words(details, "staff-type") == "alternate" and staff_of(details) == 0
            (self._unplayed.add if unplayed and not is_only_staff else self._unplayed.discard)(staff_of(details))
        self.bar_repeats[index] += element.findall("measure-style[measure-repeat]")


def _time(attributes: Element) -> tuple[int, int] | None:
    """Signatures such as 3+2/8, or 2/4 + 3/8, are added up."""
    written = zip(attributes.iterfind("time[1]/beats"), attributes.iterfind("time[1]/beat-type"), strict=False)
    pairs = [(sum(integers(beats.text)), sum(integers(unit.text))) for beats, unit in written]
    if not pairs or not all(0 < beats <= 256 and 0 < unit <= 256 for beats, unit in pairs):
        return None
    finest = max(unit for _, unit in pairs)
    return sum(beats * finest // unit for beats, unit in pairs), finest


def _line(note: Element) -> tuple[str | None, ...]:
    return note.findtext("voice"), note.findtext("staff")


def _is_bar_rest(note: Element, voices: Counter[tuple[str | None, ...]]) -> bool:
    """One that fills the bar whatever its length is said to be: it says so, or it is a whole rest that stands alone."""
    rest = note.find("rest")
    if rest is None or rest.get("measure") == "yes":
        return rest is not None
    return words(note, "type") in ("", "whole") and note.find("dot") is None and voices[_line(note)] == 1
