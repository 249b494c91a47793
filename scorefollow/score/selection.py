"""What of a score is wanted: one movement, hands that are to count as parts, and the settings that suit it."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import Any

from scorefollow.base.settings import Settings, load_settings
from scorefollow.score.harmony import is_lead_sheet
from scorefollow.score.parts import Wanted, separate_hands
from scorefollow.score.score import EPSILON, Score, TempoMap


def select(score: Score, movement: int | str | None, *wanted: Wanted) -> Score:
    """`wanted` are the choices of parts that will be made."""
    if movement is not None:
        score = only_movement(score, movement)
        score = _from_zero(score) if is_lead_sheet(score) else score
    return separate_hands(score, *wanted)


def settings_for(score: Score, config: str | None, **options: Any) -> Settings:
    """The named settings or else the score's, with whichever options were given on top."""
    return load_settings(
        config or preset_for(score), **{key: value for key, value in options.items() if value is not None}
    )


def preset_for(score: Score) -> str:
    """What a score gets unless told otherwise."""
    return "song" if score.song_lines else "lead-sheet" if is_lead_sheet(score) else "default"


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


def _from_zero(score: Score) -> Score:
    """A lead sheet goes round from its end to quarter 0, so nothing may stand before it."""
    start = score.start

    def moved(things: Iterable[Any]) -> tuple[Any, ...]:
        return tuple(thing._replace(quarter=max(thing.quarter - start, 0.0)) for thing in things)

    placed = "notes", "bars", "controls", "markers", "chords", "movements", "dynamics", "breaths", "tempo_marks"
    fields: dict[str, Any] = {name: moved(getattr(score, name)) for name in placed}
    return replace(
        score,
        **fields,
        tempo_map=TempoMap((max(quarter - start, 0.0), tempo) for quarter, tempo in score.tempo_map.changes),
        fermatas=tuple(quarter - start for quarter in score.fermatas),
        shortcuts=tuple((fork - start, landing - start) for fork, landing in score.shortcuts),
        divisions=tuple(quarter - start for quarter in score.divisions),
        hairpins=moved(hairpin._replace(end=hairpin.end - start) for hairpin in score.hairpins),
    )
