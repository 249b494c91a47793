"""What of a score is wanted: one movement, and hands that are to count as parts."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import Any

from scorefollow.score.parts import Wanted, separate_hands
from scorefollow.score.score import EPSILON, Score


def select(score: Score, movement: int | str | None, *wanted: Wanted) -> Score:
    """`wanted` are the choices of parts that will be made."""
    return separate_hands(score if movement is None else only_movement(score, movement), *wanted)


def only_movement(score: Score, name: int | str) -> Score:
    """Positions still count from the start of the file, so that logs, profiles and a DAW's timeline agree."""
    movement = score.movement_named(name)
    end = next((other.quarter for other in score.movements if other.quarter > movement.quarter), inf)

    def inside(quarter: float) -> bool:
        return movement.quarter - EPSILON <= quarter < end - EPSILON

    def kept(things: Iterable[Any]) -> tuple[Any, ...]:
        return tuple(thing for thing in things if inside(thing.quarter))

    def with_earlier(things: Iterable[Any]) -> tuple[Any, ...]:
        """A level or a pedal that was set before the movement holds in it."""
        return tuple(thing for thing in things if thing.quarter < end - EPSILON)

    return replace(
        score,
        notes=kept(score.notes),
        bars=kept(score.bars),
        controls=with_earlier(score.controls),
        markers=kept(score.markers),
        fermatas=tuple(filter(inside, score.fermatas)),
        shortcuts=tuple(shortcut for shortcut in score.shortcuts if inside(shortcut[0] - 2 * EPSILON)),
        chords=kept(score.chords),
        divisions=tuple(filter(inside, score.divisions)),
        movements=(movement,),
        dynamics=with_earlier(score.dynamics),
        hairpins=kept(score.hairpins),
        breaths=kept(score.breaths),
        tempo_marks=kept(score.tempo_marks),
        left_out=tuple(other for other in score.movements if other != movement),
    )
