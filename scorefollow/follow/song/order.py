"""Which chord may follow which."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scorefollow.base.compiled import Floats, Ints
from scorefollow.follow.model.chart import Chart
from scorefollow.follow.song.constants import SongConstants
from scorefollow.score.score import EPSILON

_LINE_BARS = 4  # where a chart has no lines of words
_FURTHER = 0.8  # the odds of jumping to a line or stanza, against the one before it: of equal ones, the next is meant
_FIRST_WORDS = 0.2  # the chance of leaving out an introduction


@dataclass(frozen=True, eq=False)
class Order:
    """Arrays have an entry for each chord."""

    quarters: Floats  # and one more, for the end
    kinds: Ints  # in `Chart.kinds`
    lines: Ints  # the first chord of its line
    following: Floats  # (chord, next chord): the chance
    openings: Floats  # the chance of turning up there unexpectedly
    first_sung: int

    def entry(self, chord: int, constants: SongConstants) -> Floats:
        """The chance of beginning with each chord, for a player who is expected at this one."""
        entry = (1 - constants.from_the_top) * self.openings
        entry[chord] += constants.from_the_top * (1 - _FIRST_WORDS)
        entry[max(chord, self.first_sung)] += constants.from_the_top * _FIRST_WORDS
        return entry


def build_order(chart: Chart, constants: SongConstants) -> Order:
    score = chart.score
    chords = [chord for chord in chart.chords if chord.quarter < score.length - EPSILON]
    quarters = np.array([*(chord.quarter for chord in chords), score.length])
    kinds = np.array([chart.kinds.index(chord._replace(quarter=0, text="")) for chord in chords])
    written = np.array([score.bars[score.bar_index(chord.quarter)].written for chord in chords])

    def firsts(is_first: ArrayLike) -> Ints:
        return np.union1d([0], np.flatnonzero(is_first))

    if sheet := [line for line in score.song_lines if line.chords]:
        lines = firsts(np.isin(written, [line.chords[0][1] for line in sheet]))
        stanzas = firsts(np.isin(written, [line.chords[0][1] for line in sheet if line.opens_stanza]))
        first_sung = int(np.isin(written, [line.chords[0][1] for line in sheet if line.words]).argmax())
    else:
        bars = np.array([score.bar_index(chord.quarter) for chord in chords]) - score.bar_index(chart.top)
        stanzas = firsts(np.diff([chart.section_at(chord.quarter) for chord in chords], prepend=0))
        lines, first_sung = np.union1d(stanzas, firsts(np.diff(bars // _LINE_BARS, prepend=0))), 0
    count = len(chords)
    openings = np.bincount(np.append(lines, stanzas), minlength=count) / (len(lines) + len(stanzas))
    own_lines = lines[np.searchsorted(lines, np.arange(count), "right") - 1]
    return Order(quarters, kinds, own_lines, _following(own_lines, stanzas, constants), openings, first_sung)


def _following(own_lines: Ints, stanzas: Ints, constants: SongConstants) -> Floats:
    count, lines = len(own_lines), np.unique(own_lines)
    chances = np.zeros((count, count))

    def jump(chord: int, targets: Ints, chance: float) -> None:
        onwards = (np.arange(len(targets)) - np.searchsorted(targets, chord + 1)) % len(targets)
        odds = _FURTHER**onwards + 1 / len(targets) + (targets == targets[targets <= chord][-1])
        chances[chord, targets] += chance * odds / odds.sum()

    for chord, line in enumerate(own_lines):
        after = (chord + 1) % count
        chances[chord, (after + 1) % count] += constants.skip
        chances[chord, line] += constants.restart
        if own_lines[after] == after:
            chances[chord, line] += constants.line_again
            chances[chord, own_lines[max(line - 1, 0)]] += constants.line_again / 2
            jump(chord, lines, constants.jump)
        if after in stanzas:
            jump(chord, stanzas, constants.stanza_jump)
        if after:
            chances[chord, after] += 1 - chances[chord].sum()
    chances[-1] /= 2 * chances[-1].sum()  # as often as not, nothing follows the last chord
    return chances.astype(np.float32)
