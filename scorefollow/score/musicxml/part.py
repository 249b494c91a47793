"""One MusicXML part, read into the bars that all parts share."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from scorefollow import midi
from scorefollow.score.musicxml import marks as xml_marks
from scorefollow.score.musicxml.values import integers, number, pitch_class
from scorefollow.score.score import Control, Note
from scorefollow.score.written import WrittenBar

_GRACE_QUARTERS = 0.125  # each grace note is placed this far before the next note
_SNARE = 38


class PartReader:
    """`ids` numbers the score's note elements, and `drums` gives the key of each unpitched instrument."""

    def __init__(self, part: int, program: int, ids: Mapping[Element, int], drums: Mapping[str, int]) -> None:
        self._part, self._program, self._ids, self._drums = part, program, ids, drums
        self._divisions, self._transposition, self._velocity = 1.0, 0, 80
        self.time: tuple[int, int] | None = None
        self.pitched = False

    def read(self, measure: Element, bar: WrittenBar) -> None:
        self._place = self._onset = 0.0
        self._graces: list[list[Note]] = []
        for element in measure:
            duration = max(number(element.findtext("duration")), 0.0) / self._divisions
            offset = max(self._place + number(element.findtext("offset")) / self._divisions, 0.0)
            match element.tag:
                case "note":
                    self._note(element, bar, duration)
                case "backup" | "forward":
                    self._place_graces(bar)
                    self._place = max(self._place + (duration if element.tag == "forward" else -duration), 0.0)
                case "attributes":
                    self._attributes(element)
                case "direction" | "sound":
                    self._velocity = xml_marks.read_direction(element, bar, self._place) or self._velocity
                    self._pedal(element, bar, offset)
                case "barline":
                    xml_marks.read_barline(element, bar, self._place)
                case "harmony":
                    chord = xml_marks.read_harmony(element, offset, self._transposition)
                    if chord and all(other.quarter != offset or self._part == 0 for other in bar.chords):
                        bar.chords.append(chord)
            bar.length = max(bar.length, self._place)
        self._place_graces(bar)

    def _attributes(self, element: Element) -> None:
        if (divisions := number(element.findtext("divisions"))) >= 1e-3:
            self._divisions = divisions
        if (time := element.find("time")) is not None:
            pairs = [
                (sum(integers(a.text)), sum(integers(b.text)))
                for a, b in zip(time.iterfind("beats"), time.iterfind("beat-type"), strict=False)
            ]
            if pairs and all(0 < beats <= 256 and 0 < unit <= 256 for beats, unit in pairs):
                finest = max(unit for _, unit in pairs)
                self.time = sum(beats * finest // unit for beats, unit in pairs), finest
        if (transpose := element.find("transpose")) is not None:
            self._transposition = round(
                number(transpose.findtext("chromatic")) + 12 * number(transpose.findtext("octave-change"))
            )

    def _pedal(self, element: Element, bar: WrittenBar, place: float) -> None:
        for pedal in element.iter("pedal"):
            if pedal.get("type") in ("stop", "change"):
                bar.controls.append(Control(place, self._part, midi.SUSTAIN, 0))
            if pedal.get("type") in ("start", "change"):  # just after the chord, so that the last one is not caught
                bar.controls.append(Control(place + 0.1, self._part, midi.SUSTAIN, 127))

    def _note(self, element: Element, bar: WrittenBar, duration: float) -> None:
        in_chord, grace = element.find("chord") is not None, element.find("grace") is not None
        if not grace and not in_chord:
            self._place_graces(bar)
            self._onset, self._place = self._place, self._place + duration
        marks = {mark.tag for notations in element.findall("notations") for mark in notations.iter()}
        if "fermata" in marks:
            bar.fermatas.append(self._onset + duration)
        pitch = self._pitch(element)
        if pitch is None or not 0 <= pitch < 128 or _is_cue(element) or not (grace or duration):
            return
        velocity = min(round(0.9 * number(element.get("dynamics"))), 127)
        trill = bool(marks & {"trill-mark", "tremolo", "wavy-line"})
        note = Note(
            self._onset,
            duration,
            pitch,
            velocity if velocity > 0 else self._velocity,
            self._part,
            self._program,
            trill,
            self._ids[element],
        )
        if any(tie.get("type") in ("stop", "continue") for tie in (*element.iter("tie"), *element.iter("tied"))):
            bar.tied.add(note.written)
        if not grace:
            bar.notes.append(note)
        elif in_chord and self._graces:
            self._graces[-1].append(note)
        else:
            self._graces.append([note])

    def _pitch(self, element: Element) -> int | None:
        if element.find("unpitched") is not None:
            instrument = element.find("instrument")
            named = None if instrument is None else self._drums.get(instrument.get("id", ""))
            return None if self.pitched else named or next(iter(self._drums.values()), _SNARE)
        pitch = element.find("pitch")
        if (
            pitch is None
            or (step := pitch_class(pitch, "step", "alter")) is None
            or element.findtext("notehead") == "slash"
        ):
            return None
        self.pitched = True
        return step + 12 * (int(number(pitch.findtext("octave"), 4)) + 1) + self._transposition

    def _place_graces(self, bar: WrittenBar) -> None:
        each = min(_GRACE_QUARTERS, 0.5 / max(len(self._graces), 1))
        for before, chord in enumerate(reversed(self._graces), 1):
            bar.notes += [note._replace(quarter=self._place - before * each, length=each) for note in chord]
        self._graces = []


def _is_cue(element: Element) -> bool:
    """Notes that are only printed small are played; `cue` marks those that belong to someone else."""
    return element.find("cue") is not None
