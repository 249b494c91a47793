"""The player's own cuts and waits, written into the score.

What follows a cut moves up, as if those bars had never been there. Printed bar numbers stay.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.settings import Settings
from scorefollow.follow.prepare.places import Span, spans, wait_quarters
from scorefollow.score.score import EPSILON, Score, TempoMap

_BEFORE_QUARTERS = 0.01  # a fermata is a place just inside the note that is held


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
