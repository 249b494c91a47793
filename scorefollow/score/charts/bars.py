"""Building printed bars out of barlines and chord symbols, for the readers of typed and iReal Pro charts."""

import math
from dataclasses import replace

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.chords import parse_chord
from scorefollow.score.form.tempos import beat
from scorefollow.score.form.unfolding import assemble
from scorefollow.score.score import Chord, Marker, Part, Score
from scorefollow.score.written import Words, WrittenBar

_MOST_CELLS = 64


class ChartBars:
    """A bar's cells share its length equally. `bar` is the one being written."""

    def __init__(self) -> None:
        self.bars: list[WrittenBar] = []
        self.bar = WrittenBar(1)
        self._cells: list[Chord | None] = []
        self._shares: dict[int, float] = {}  # of the cells that are not whole ones
        self._tempos: list[tuple[WrittenBar, float, float]] = []
        self.is_filled = False
        self._owed: list[Chord] | None = None  # the second bar of a two-bar repeat

    def chord(self, text: str, meaning: str = "", *, is_vague: bool = False) -> None:
        """It is shown as `text`, and sounds as `meaning` if that is spelt otherwise, or `is_vague` beside it."""
        if (chord := parse_chord(meaning or text)) is None:
            raise ScorefollowError(
                f"bar {self.bar.number} has the unknown chord {printable(text)[:30]!r}. Write it like Dm7, G7b9 or C/E"
            )
        self._cells.append(
            chord._replace(text=text, meaning=meaning * (meaning != text and not is_vague)) if chord.tones else chord
        )
        self.is_filled = True
        limits.check(len(self._cells), _MOST_CELLS, f"chords in bar {self.bar.number}")

    def hold(self, *, written: bool = True) -> None:
        """A cell in which the last chord goes on. Blank space alone does not make a bar."""
        self._cells += [None] * (len(self._cells) < _MOST_CELLS)
        self.is_filled |= written

    def share_cell(self, count: int) -> None:
        """The last so many cells are the parts of one."""
        if 1 < count <= len(self._cells):
            self._shares |= dict.fromkeys(range(len(self._cells) - count, len(self._cells)), 1 / count)

    def repeat(self, count: int) -> None:
        if len(self.bars) < count:
            self.bar.doubt("repeats a bar that is not there: it has no chord")
            self._owed = [] if count == 2 else None
            return self.chord("N.C.")
        self.bar.chords, self.is_filled = list(self.bars[-count].chords), True
        self._owed = list(self.bars[-1].chords) if count == 2 else None
        return None

    def count(self, first: int, times: int, *, whole: bool = False) -> None:
        """A count is for the repeat that it closes. With none, or with `whole`, it is for the bars from `first`."""
        if first >= len(self.bars):
            if self.bars:
                self.bars[-1].doubt("is followed by a count with nothing to repeat: it is passed over")
            return
        last = self.bars[-1]
        signed = next((bar for bar in reversed(self.bars) if bar.opens_repeat or bar.repeat_times), None)
        is_open = signed is not None and not signed.repeat_times
        if whole and last.repeat_times and not self.bars[first].opens_repeat:
            last.doubt("ends a line and its section, which both have counts: only the line is repeated")
            return
        self.bars[first].opens_repeat |= whole or not (last.repeat_times or is_open)
        last.repeat_times = times

    def label(self, text: str) -> None:
        """One that it replaces is still shown."""
        self.bar.remarks += [marker.text for marker in self.bar.markers if marker.text != printable(text)]
        self.bar.markers = [Marker(0.0, printable(text))]

    def tempo(self, beats: float, unit: float = 0.0) -> None:
        """`beats` counts notes of `unit` quarters; or else quarters, which in compound time are dotted."""
        if 20 <= beats <= 500:
            self._tempos.append((self.bar, beats, unit))

    def time(self, numerator: int, denominator: int) -> None:
        if not (0 < numerator <= 64 and denominator in (1, 2, 4, 8, 16)):
            raise ScorefollowError(f"bar {self.bar.number} has the time {numerator}/{denominator}. Write it like 3/4")
        self.bar.numerator, self.bar.denominator = numerator, denominator

    @property
    def owes_bar(self) -> bool:
        """Whether the next blank bar is the second of a two-bar repeat."""
        return self._owed is not None

    @property
    def last(self) -> WrittenBar:
        """The bar that a closing sign belongs to."""
        return self.bar if self.is_filled or not self.bars else self.bars[-1]

    def barline(self, *, double: bool = False, times: int = 0) -> None:
        bar, cells = self.bar, self._cells
        if self.is_filled or (self._owed is not None and cells):
            if not self.is_filled:
                bar.chords, self._owed = self._owed or [], None
            bar.length = bar.full
            bar.chords += _placed(cells, [self._shares.get(n, 1.0) for n in range(len(cells))], bar)
            self.bars.append(bar)
            limits.check(len(self.bars), limits.BARS, "bars")
            self.bar = WrittenBar(bar.number + 1, bar.numerator, bar.denominator)
        self._cells, self._shares, self.is_filled = [], {}, False
        if self.bars:
            self.bars[-1].double_bar |= double
            self.bars[-1].repeat_times = max(times, self.bars[-1].repeat_times)

    def score(self, title: str, key: str) -> Score:
        self.barline()
        if not any(bar.chords for bar in self.bars):
            raise ScorefollowError("it has no chords. Write bars like | Dm7 G7 | C |")
        self.bars[-1].remarks += [*self.bar.remarks, *(marker.text for marker in self.bar.markers)]
        for bar, beats, unit in self._tempos:
            bar = bar if bar is not self.bar or len(self._tempos) > 1 else self.bars[0]  # the only one may come last
            bar.words = [Words(0.0, "", beats * (unit or (beat(bar) if bar.compound else 1)))]
        return replace(assemble(printable(title), [Part("Chords")], self.bars), key=key)


def _placed(cells: list[Chord | None], shares: list[float], bar: WrittenBar) -> list[Chord]:
    """On whole beats where that keeps them apart: two chords in 3/4 take two beats and one."""
    beats = [(round(sum(shares[:n]) * bar.numerator / sum(shares), 9), chord) for n, chord in enumerate(cells) if chord]
    whole = len({math.ceil(beat) for beat, _ in beats} - {bar.numerator}) == len(beats)
    return [chord._replace(quarter=(math.ceil(b) if whole else b) * 4 / bar.denominator) for b, chord in beats]
