"""The notes that one part's stems sound."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.musicxml import harmonics, tremolos
from scorefollow.score.musicxml.ornaments import Accidentals, read_ornament
from scorefollow.score.musicxml.part import PartReader, Stem
from scorefollow.score.musicxml.passes import limited_passes
from scorefollow.score.musicxml.phrasing import Phrasing
from scorefollow.score.musicxml.values import integers, number, staff_of, words, written_pitch
from scorefollow.score.score import EPSILON, Note
from scorefollow.score.written import Passes, WrittenBar

_SNARE = 38
_MOST_VOICES = 8  # of a staff, that are told apart
_FRETTED = range(24, 40)  # General MIDI's guitars and basses
_LONGEST_REPEAT = 16  # bars that one bar-repeat sign may stand for


class ScoreInstrument(NamedTuple):
    part: int
    program: int
    drums: Mapping[str, int] | None  # if it is unpitched: the key of each of its instruments


class NoteWriter:
    """`ids` numbers the score's note elements."""

    def __init__(
        self, reader: PartReader, instrument: ScoreInstrument, ids: Mapping[Element, int], bars: Sequence[WrittenBar]
    ) -> None:
        self._reader, self._instrument, self._ids, self._bars = reader, instrument, ids, bars
        self._phrasing = Phrasing(reader, instrument.part, bars)
        self._accidentals = [Accidentals(stems) for stems in reader.stems]
        self.has_dynamics = self._phrasing.has_dynamics
        used = {staff_of(head) for stems in reader.stems for stem in stems for head in stem.heads}
        self.staves = sorted(used - reader.tablature)  # those in notation, of which a keyboard has one for each hand
        self._passes, self._ranks = limited_passes(reader, bars), _ranks(reader.stems)

    def notes(self) -> list[list[Note]]:
        """For each bar."""
        result: list[list[Note]] = []
        repeating: dict[int, int] = {}  # by staff: how many bars back a bar-repeat sign looks
        count = 0
        for index, stems in enumerate(self._reader.stems):
            notes = self._of_bar(self._without_tablature(stems))
            for style in self._reader.bar_repeats[index]:
                repeating |= self._repeating(style)
            written_out = {note.staff for note in notes}
            repeating = {staff: back for staff, back in repeating.items() if back and staff not in written_out}
            for staff, back in repeating.items():
                notes += self._repeated(result, staff, back)
            result.append(notes)
            limits.check(count := count + len(notes), limits.NOTES, "notes with its tremolos written out")
        return result

    def _without_tablature(self, stems: Sequence[Stem]) -> Sequence[Stem]:
        """Tablature counts only where the part's staves of notation are empty."""
        notated = [stem for stem in stems if staff_of(stem.heads[0]) not in self._reader.tablature]
        return stems if all(stem.is_rest for stem in notated) else notated

    def _repeating(self, style: Element) -> dict[int, int]:
        signs = [sign for sign in style.iterfind("measure-repeat") if sign.get("type") != "stop"]
        back = min(max(int(number(signs[0].text, 1)), 1), _LONGEST_REPEAT) if signs else 0
        return dict.fromkeys([self._staff(style)] if style.get("number") else range(len(self.staves) or 1), back)

    def _repeated(self, earlier: Sequence[Sequence[Note]], staff: int, back: int) -> list[Note]:
        bar = self._bars[len(earlier)]
        if back > len(earlier):
            bar.doubt("repeats a bar that is not there: it is silent")
            return []
        model, notes = self._bars[len(earlier) - back], [note for note in earlier[-back] if note.staff == staff]
        bar.tied |= model.tied.intersection(notes)
        bar.tying |= model.tying.intersection(notes)
        bar.chords = bar.chords or list(model.chords)
        return notes

    def _staff(self, element: Element) -> int:
        staff = staff_of(element)
        return self.staves.index(staff) if staff in self.staves else 0

    def _of_bar(self, stems: Sequence[Stem]) -> list[Note]:
        notes: list[Note] = []
        taken, self._accompanied = None, _beside_other_voices(stems) if self._ranks else set()
        for stem, following in zip(stems, [*stems[1:], None], strict=False):
            if stem is taken or stem.length <= 0:
                continue
            if tremolos.kind(stem) == "start" and following and tremolos.kind(following) == "stop":
                taken = following
                notes += tremolos.strokes([stem, taken], [self._chord(stem), self._chord(taken)])
            elif tremolos.kind(stem):
                notes += tremolos.strokes([stem], [self._chord(stem)])
            else:
                notes += self._chord(stem)
            limits.check(len(notes), limits.NOTES, "notes with its tremolos written out")
        return notes

    def _chord(self, stem: Stem) -> list[Note]:
        bar, (part, program, _) = self._bars[stem.bar], self._instrument
        pitches = {head: pitch for head in stem.heads if (pitch := self._pitch(head, stem)) is not None}
        is_shaped = len(self.staves) < 2 and any(head.find("notehead") is not None for head in pitches)
        if self._instrument.drums is None and ("harmonic" in stem.signs or is_shaped):
            pitches = harmonics.sounding(pitches, program, bar)
        notes = []
        doubles = [(head, pitch + by) for head, pitch in pitches.items() if (by := stem.transposition(head).doubled)]
        for head, pitch in [*pitches.items(), *doubles]:
            stated = min(round(0.9 * number(head.get("dynamics"))), 127)
            self.has_dynamics |= stated > 0
            ornament = read_ornament(head, stem, self._accidentals[stem.bar])
            note = Note(
                stem.place,
                _own_length(head, stem),
                pitch,
                stated if stated > 0 else self._phrasing.velocity(stem),
                part,
                program,
                ornament.kind == "trill",
                self._ids[head],
                stem.touch,
                ornament,
                self._staff(head),
                self._voice(stem),
            )
            times = frozenset(integers(head.get("time-only")))
            if (
                passes := Passes(times)
                if times
                else [p for at, p in self._passes[stem.bar] if at <= stem.end - EPSILON][-1]
            ):
                bar.passes[note] = passes
            ties = {tie.get("type") for tie in (*head.iter("tie"), *head.iter("tied"))}
            if ties & {"stop", "continue"}:
                bar.tied.add(note)
            if ties & {"start", "continue"} and "let-ring" not in ties:
                bar.tying.add(note)
            notes += [note] * (0 <= pitch < 128)
        return notes

    def _voice(self, stem: Stem) -> int:
        return self._ranks.get((staff_of(stem.heads[0]), stem.voice), 0) if stem in self._accompanied else 0

    def _pitch(self, head: Element, stem: Stem) -> int | None:
        """Notes that are only printed small are played; `cue` marks those that belong to someone else."""
        if head.find("cue") is not None or number(head.get("dynamics"), 1) == 0:
            return None
        if (drums := self._instrument.drums) is not None:
            named = next((drums.get(found.get("id", "")) for found in head.iterfind("instrument")), None)
            return None if head.find("unpitched") is None else named or next(iter(drums.values()), _SNARE)
        shape, pitch = words(head, "notehead"), written_pitch(head)
        is_dead = shape == "x" and (self._instrument.program in _FRETTED or self._reader.tablature)
        return None if pitch is None or shape == "slash" or is_dead else pitch + stem.transposition(head).semitones


def _ranks(bars: Sequence[Sequence[Stem]]) -> dict[tuple[int, str], int]:
    """Of the voices on each staff that has several, from the highest."""
    pitches: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for stems in (stems for stems in bars if len({stem.voice for stem in stems}) > 1):
        for stem in _beside_other_voices(stems):
            pitches[staff_of(stem.heads[0])][stem.voice] += filter(None, [written_pitch(stem.heads[0])])
    ranks: dict[tuple[int, str], int] = {}
    for staff, voices in pitches.items():
        heights = sorted((-fmean(own), voice) for voice, own in voices.items() if own)
        ranks |= {(staff, voice): rank for rank, (_, voice) in enumerate(heights, 1)}
    return ranks


def _beside_other_voices(stems: Sequence[Stem]) -> set[Stem]:
    """Those during which another voice of the staff has a note, or a rest that is shown."""
    spans: dict[int, dict[str, list[Stem]]] = defaultdict(lambda: defaultdict(list))
    for stem in (stem for stem in stems if not (stem.is_rest and stem.heads[0].get("print-object") == "no")):
        spans[staff_of(stem.heads[0])][stem.voice].append(stem)
    found = set()
    for voices in (voices for voices in spans.values() if len(voices) > 1):
        for voice, own in [*voices.items()][:_MOST_VOICES]:
            others = sorted((s.place, s.end) for name, theirs in voices.items() if name != voice for s in theirs)
            ends = [0.0, *accumulate((end for _, end in others), max)]
            found |= {stem for stem in own if ends[bisect_left(others, (stem.end - EPSILON,))] > stem.place + EPSILON}
    return found


def _own_length(head: Element, stem: Stem) -> float:
    """The notes of a chord may differ in length."""
    own, first = (number(element.findtext("duration")) for element in (head, stem.heads[0]))
    return stem.length * (own / first) if own > 0 < first else stem.length
