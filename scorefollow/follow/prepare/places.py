"""Places that the player names by printed bar: where to wait, what to cut, and what to loop.

What follows a cut moves up, as if those bars had never been there. Printed bar numbers stay.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.settings import Settings
from scorefollow.score.score import EPSILON, Score, TempoMap

_PLACE = re.compile(r"(\d{1,6})(?:\s*:\s*(\d{1,3}(?:\.\d{1,6})?))?")
_BARS = re.compile(r"(\d{1,6})(?:\s*[-\u2010-\u2015\u2212]\s*(\d{1,6}))?")

_BEFORE_QUARTERS = 0.01  # a fermata is a place just inside the note that is held


class Span(NamedTuple):
    """In quarters."""

    start: float
    end: float


def bar_end(score: Score, index: int) -> float:
    return score.bars[index + 1].quarter if index + 1 < len(score.bars) else max(score.length, score.bars[-1].quarter)


def spans(score: Score, bars: object, what: str) -> list[Span]:
    """Each time that the bars FROM-TO, or one bar, are played through. `what` names the option, for errors."""
    if not (found := _BARS.fullmatch(str(bars).strip())):
        raise ScorefollowError(f"{what} cannot be {bars!r:.80}. Give a first and a last bar, such as 9-16.")
    first, last = int(found[1]), int(found[2] or found[1])
    for number in (first, last):
        score.quarter_at(number)  # raises if there is no such bar
    result, start = [], None
    for index, bar in enumerate(score.bars):
        second_half = index > 0 and score.bars[index - 1].number == bar.number and bar.missing > 0
        if bar.number == first and not second_half:
            start = bar.quarter
        if bar.number == last and start is not None:
            result.append(Span(start, bar_end(score, index)))
            start = None
        elif bar.number == last and second_half and result and result[-1].end == bar.quarter:
            result[-1] = Span(result[-1].start, bar_end(score, index))
    if not result:
        raise ScorefollowError(f"{what} cannot be {bars}: bar {last} is not played after bar {first}.")
    return result


def loop_span(score: Score, bars: str, home: float = 0.0) -> Span:
    """The first time that those bars are played from `home` on, or else the last."""
    found = spans(score, bars, "A loop")
    return next((span for span in found if span.end > home), found[-1])


def wait_quarters(score: Score, settings: Settings) -> list[float]:
    """Each time that a place of `settings.waits`, BAR or BAR:BEAT, is played."""
    quarters = []
    for place in settings.waits:
        if not (found := _PLACE.fullmatch(str(place).strip())):
            raise ScorefollowError(f'waits cannot hold {place!r:.80}. Give a bar, or a bar and a beat such as "12:3".')
        number, here = int(found[1]), []
        score.quarter_at(number)
        for index, bar in enumerate(score.bars):
            into = (float(found[2]) - 1) * 4 / bar.denominator - bar.missing if found[2] else 0.0
            if bar.number == number and -EPSILON < into < bar_end(score, index) - bar.quarter:
                here.append(bar.quarter + into)
        if not here:
            raise ScorefollowError(f"waits cannot hold {place}: bar {number} has no beat {found[2]}.")
        quarters += here
    return quarters


def as_marked(score: Score, settings: Settings) -> Score:
    """With the cuts made, and a fermata before each place to wait at."""
    score = with_cuts(score, settings)
    waits = {quarter - _BEFORE_QUARTERS for quarter in wait_quarters(score, settings) if quarter > 0}
    return replace(score, fermatas=tuple(sorted({*score.fermatas, *waits}))) if waits else score


def with_cuts(score: Score, settings: Settings) -> Score:
    """Bars that are repeated are cut each time."""
    merged: list[Span] = []
    for span in sorted(span for bars in settings.cuts for span in spans(score, bars, "A cut")):
        if merged and span.start <= merged[-1].end:
            span = Span(merged[-1].start, max(merged.pop().end, span.end))
        merged.append(span)
    for span in reversed(merged):
        score = _without(score, span)
    if merged and not (score.bars and (score.notes or score.chords)):
        raise ScorefollowError("The cuts leave nothing to play. Cut fewer bars.")
    return score


def _without(score: Score, cut: Span) -> Score:
    def moved(quarter: float) -> float:
        return quarter if quarter < cut.start else max(quarter - (cut.end - cut.start), cut.start)

    def outside(quarter: float) -> bool:
        return not cut.start - EPSILON <= quarter < cut.end - EPSILON

    def kept(things: Iterable[Any]) -> tuple[Any, ...]:
        return lasting(thing for thing in things if outside(thing.quarter))

    def lasting(things: Iterable[Any]) -> tuple[Any, ...]:
        """What is set inside the cut, such as a pedal or a level, holds after it."""
        return tuple(thing._replace(quarter=moved(thing.quarter)) for thing in things)

    notes = (note._replace(length=moved(note.end) - moved(note.quarter)) for note in score.notes)
    shortcuts = ((moved(fork), moved(landing)) for fork, landing in score.shortcuts)
    return replace(
        score,
        notes=kept(notes),
        bars=kept(score.bars),
        tempo_map=TempoMap((moved(quarter), tempo) for quarter, tempo in score.tempo_map.changes),
        controls=lasting(score.controls),
        markers=kept(score.markers),
        fermatas=tuple(moved(quarter) for quarter in score.fermatas if outside(quarter)),
        shortcuts=tuple((fork, landing) for fork, landing in shortcuts if fork < landing),
        chords=kept(score.chords),
        divisions=tuple(sorted({moved(quarter) for quarter in score.divisions})),
        movements=tuple({movement.quarter: movement for movement in lasting(score.movements)}.values()),
        tempo_marks=lasting(score.tempo_marks),
        dynamics=lasting(score.dynamics),
        hairpins=lasting(hairpin._replace(end=moved(hairpin.end)) for hairpin in score.hairpins),
        breaths=kept(score.breaths),
    )
