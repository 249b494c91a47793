"""Building printed bars out of barlines and chord symbols, for the readers of typed and iReal Pro charts."""

import math
from dataclasses import replace

from scorefollow.errors import ScorefollowError
from scorefollow.score import limits
from scorefollow.score.chords import parse_chord
from scorefollow.score.form.tempos import beat
from scorefollow.score.form.unfolding import assemble
from scorefollow.score.score import Chord, Marker, Part, Score
from scorefollow.score.written import Words, WrittenBar
from scorefollow.text import printable

_MOST_CELLS = 64


class ChartBars:
    """A bar's cells share its length equally. `bar` is the one being written."""

    def __init__(self) -> None:
        self.bars: list[WrittenBar] = []
        self.bar = WrittenBar(1)
        self._cells: list[Chord | None] = []
        self._filled = False
        self._owed: list[Chord] | None = None  # the second bar of a two-bar repeat

    def chord(self, text: str) -> None:
        if (chord := parse_chord(text)) is None:
            raise ScorefollowError(
                f"bar {self.bar.number} has the unknown chord {printable(text)[:30]!r}. Write it like Dm7, G7b9 or C/E"
            )
        self._cells.append(chord)
        self._filled = True
        limits.check(len(self._cells), _MOST_CELLS, f"chords in bar {self.bar.number}")

    def hold(self, *, written: bool = True) -> None:
        """A cell in which the last chord goes on. Blank space alone does not make a bar."""
        self._cells += [None] * (len(self._cells) < _MOST_CELLS)
        self._filled |= written

    def repeat(self, count: int) -> None:
        if len(self.bars) < count:
            raise ScorefollowError(f"bar {self.bar.number} repeats a bar that is not there. Write its chord")
        self.bar.chords, self._filled = list(self.bars[-count].chords), True
        self._owed = list(self.bars[-1].chords) if count == 2 else None

    def label(self, text: str) -> None:
        self.bar.markers = [Marker(0.0, printable(text))]

    def time(self, numerator: int, denominator: int) -> None:
        if not (0 < numerator <= 64 and denominator in (1, 2, 4, 8, 16)):
            raise ScorefollowError(f"bar {self.bar.number} has the time {numerator}/{denominator}. Write it like 3/4")
        self.bar.numerator, self.bar.denominator = numerator, denominator

    @property
    def last(self) -> WrittenBar:
        """The bar that a closing sign belongs to."""
        return self.bar if self._filled or not self.bars else self.bars[-1]

    def barline(self, *, double: bool = False, times: int = 0) -> None:
        bar, cells = self.bar, self._cells
        if self._filled or (self._owed is not None and cells):
            if not self._filled:
                bar.chords, self._owed = self._owed or [], None
            bar.length = bar.full
            bar.chords += _placed(cells, bar)
            self.bars.append(bar)
            limits.check(len(self.bars), limits.BARS, "bars")
            self.bar = WrittenBar(bar.number + 1, bar.numerator, bar.denominator)
        self._cells, self._filled = [], False
        if self.bars:
            self.bars[-1].double_bar |= double
            self.bars[-1].repeat_times = max(times, self.bars[-1].repeat_times)

    def score(self, title: str, key: str, tempo: float) -> Score:
        self.barline()
        if not any(bar.chords for bar in self.bars):
            raise ScorefollowError("it has no chords. Write bars like | Dm7 G7 | C |")
        if 20 <= tempo <= 500:
            self.bars[0].words.append(Words(0.0, "", tempo * (beat(self.bars[0]) if self.bars[0].compound else 1)))
        return replace(assemble(printable(title), [Part("Chords")], self.bars), key=key)


def _placed(cells: list[Chord | None], bar: WrittenBar) -> list[Chord]:
    """On whole beats where that keeps them apart: two chords in 3/4 take two beats and one."""
    beats = [(n * bar.numerator / len(cells), chord) for n, chord in enumerate(cells) if chord]
    whole = len({math.ceil(beat) for beat, _ in beats} - {bar.numerator}) == len(beats)
    return [chord._replace(quarter=(math.ceil(b) if whole else b) * 4 / bar.denominator) for b, chord in beats]
