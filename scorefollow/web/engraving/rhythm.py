"""Writing a bar of quantised notes as voices of note values. Times are ticks from the bar's beginning."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

TICKS = 24  # to a quarter
_DUPLE, _TRIPLE = 3, 4  # the finest steps: a thirty-second, and a sixteenth of a triplet
_TYPES = {3: "32nd", 6: "16th", 12: "eighth", 24: "quarter", 48: "half", 96: "whole", 192: "breve"}
_VALUES = sorted({*_TYPES, *(3 * plain // 2 for plain in _TYPES if 3 < plain < 192)}, reverse=True)


class Head(NamedTuple):
    start: float  # before 0 if it is tied from the bar before
    end: float
    pitch: int
    note: int  # which of the score's


class Value(NamedTuple):
    """One stem or rest."""

    start: int
    length: int
    heads: Sequence[Head]
    type: str
    dotted: bool
    triplet: tuple[bool, bool] | None  # whether it opens one, and whether it closes one
    tied_from: bool  # an earlier value of this bar
    tied_to: bool


@dataclass
class _Chord:
    start: int
    end: int
    heads: list[Head]


class Metre:
    def __init__(self, numerator: int, denominator: int, length: int) -> None:
        self.length, self._is_even = length, numerator % 2 == 0
        self._is_compound = denominator >= 8 and numerator % 3 == 0
        self._beat = 3 * TICKS // 2 if self._is_compound else TICKS
        self._cell = TICKS // 2 if denominator >= 8 else TICKS  # what a triplet fills

    def voices(self, heads: Sequence[Head]) -> list[list[Value]]:
        """One or two. The first has the rests that are shown."""
        steps = self._steps([head.start for head in heads if head.start > 0])

        def snapped(time: float) -> int:
            step = steps.get(int(time // self._cell), _DUPLE)
            return min(max(round(time / step) * step, 0), self.length)

        together: dict[tuple[int, int], list[Head]] = defaultdict(list)
        for head in heads:
            start = snapped(head.start)
            start -= steps.get((start - 1) // self._cell, _DUPLE) * (start == self.length)
            end = max(snapped(head.end), min(start + steps.get(start // self._cell, _DUPLE), self.length))
            together[start, end].append(head)
        chords = [_Chord(start, end, found) for (start, end), found in together.items()]
        chords.sort(key=lambda chord: (chord.start, -max(head.pitch for head in chord.heads)))
        return [[*self._values(voice)] for voice in _two_voices(chords)]

    def _steps(self, starts: Sequence[float]) -> dict[int, int]:
        """Of the cells that hold triplets."""
        lean: dict[int, float] = defaultdict(float)
        for start in starts:
            duple, triple = (abs(start - round(start / step) * step) for step in (_DUPLE, _TRIPLE))
            lean[int(start // self._cell)] += duple - triple
        return {cell: _TRIPLE for cell, ticks in lean.items() if ticks > 0.3 and (cell + 1) * self._cell <= self.length}

    def _values(self, voice: list[_Chord]) -> Iterator[Value]:
        triplets = {time // self._cell for chord in voice for time in (chord.start, chord.end) if time % _DUPLE}
        at = 0
        for chord in [*voice, _Chord(self.length, self.length, [])]:
            yield from self._split(_Chord(at, chord.start, []), triplets)
            yield from self._split(chord, triplets)
            at = chord.end

    def _split(self, chord: _Chord, triplets: set[int]) -> Iterator[Value]:
        at, cell = chord.start, self._cell
        heads = sorted({head.pitch: head for head in chord.heads}.values(), key=lambda head: head.pitch)
        while at < chord.end:
            if at // cell in triplets:
                room = min(chord.end, (at // cell + 1) * cell) - at
                length = 16 if room > 16 else room
                shown, triplet = 3 * length // 2, (at % cell == 0, (at + length) % cell == 0)
            else:
                room = min([chord.end, *(n * cell for n in triplets if n * cell > at)]) - at
                length = shown = next(v for v in _VALUES if v <= room and self._is_clear(at, v, bool(heads)))
                triplet = None
            plain = max(value for value in _TYPES if value <= shown)
            ties = at > chord.start, at + length < chord.end
            yield Value(at, length, heads, _TYPES[plain], shown != plain, triplet, *ties)
            at += length

    def _is_clear(self, at: int, value: int, is_note: bool) -> bool:
        """Whether that value, there, lets the reader see the beats."""
        beat, plain = self._beat, max(plain for plain in _TYPES if plain <= value)
        if at // beat == (at + value - 1) // beat:
            return is_note or value == beat or (value == plain and at % beat % value == 0)
        if self._is_compound:
            return at % beat == 0 and value % beat == 0
        if not is_note:
            return self._is_even and value == plain and at % value == 0
        if at % (TICKS // 2) or value % (TICKS // 2):
            return False
        hides_middle = self._is_even and self.length >= 4 * TICKS and at < self.length / 2 < at + value
        return at % TICKS == 0 or not hides_middle


def _two_voices(chords: Sequence[_Chord]) -> list[list[_Chord]]:
    """Where a third would be needed, a chord joins the nearer voice, and cuts short what that holds."""
    voices: list[list[_Chord]] = [[], []]
    for chord in chords:
        free = [voice for voice in voices if not voice or voice[-1].end <= chord.start]
        pitch = fmean(head.pitch for head in chord.heads)
        begun = [voice for voice in free or voices if voice] if all(voices) else free[:1]
        voice = min(begun, key=lambda v: min(abs(head.pitch - pitch) for head in v[-1].heads) if v else 0)
        if voice and voice[-1].start == chord.start:
            voice[-1].heads += chord.heads
            continue
        if voice:
            voice[-1].end = min(voice[-1].end, chord.start)
        voice.append(chord)
    return [voice for voice in voices if voice] or [[]]
