"""The velocity of each note, before the soloist is heard: marks, hairpins, accents, and a player's natural weight."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby

from scorefollow.follow.prepare.opening import beat_quarters
from scorefollow.score.expression import Hairpin, Touch
from scorefollow.score.score import EPSILON, Note, Score

_HAIRPIN = 1.22  # where no mark says how far it goes: about one step, as from mp to mf
_GOAL_QUARTERS = 2.0  # a mark this soon after a hairpin is where it leads
_RETURN_QUARTERS = 4.0  # with no mark or hairpin after it, its level wears off over this long
_ACCENTS = {Touch.FORTE_PIANO: 1.6, Touch.SFORZANDO: 1.4, Touch.MARCATO: 1.3, Touch.ACCENT: 1.2, Touch.TENUTO: 1.05}
_LIGHTER = {Touch.GRACE: 0.88, Touch.TREMOLO: 0.92, Touch.SLUR_END: 0.95}
_DOWNBEAT, _OFFBEAT = 1.04, 0.98  # more is a march
_ON_BEAT = 0.01  # beats
_TOP, _INNER = 1.06, 0.95
_PLAYED_VELOCITIES = 16  # a MIDI part with more different ones was played by someone, and has its own weight


def shaped(score: Score, part: int) -> list[Note]:
    """The part's notes, with the velocities that they are to be played at."""
    notes = [note for note in score.notes if note.part == part]
    if score.parts[part].drums or (not score.musicxml and len({n.velocity for n in notes}) > _PLAYED_VELOCITIES):
        return notes
    source = _marked_part(score, part)
    if source != part:
        theirs = [note for note in score.notes if note.part == source]
        starts = [note.quarter for note in theirs]
        borrowed = (bisect_right(starts, note.quarter + EPSILON) - 1 for note in notes)
        notes = [note._replace(velocity=theirs[max(n, 0)].velocity) for note, n in zip(notes, borrowed, strict=True)]
    own_hairpins = any(hairpin.part == part for hairpin in score.hairpins)
    swells = _swells(score, part if own_hairpins else source, notes)
    result = []
    for quarter, group in groupby(zip(notes, swells, strict=True), lambda pair: pair[0].quarter):
        chord = list(group)
        pitches, weight = [note.pitch for note, _ in chord], _beat_weight(score, quarter)
        for note, swell in chord:
            velocity = note.velocity * swell * weight * _voicing(note.pitch, pitches) * _touch(note.touch)
            result.append(note._replace(velocity=min(max(round(velocity), 1), 127)))
    return result


def _marked_part(score: Score, part: int) -> int:
    """The part itself if it has marks. Else the one with the most notes of those that do."""
    levels: dict[int, list[int]] = {}
    for note in score.notes:
        levels.setdefault(note.part, []).append(note.velocity)
    marked = [
        n
        for n, velocities in levels.items()
        if not score.parts[n].drums and ((score.musicxml and score.parts[n].has_dynamics) or len({*velocities}) > 1)
    ]
    return part if part in marked or not marked else max(marked, key=lambda n: len(levels[n]))


def _swells(score: Score, part: int, notes: Sequence[Note]) -> list[float]:
    """The factor that the hairpins of `part` give each note."""
    hairpins = [hairpin for hairpin in score.hairpins if hairpin.part == part and hairpin.end > hairpin.quarter]
    marks = [mark for mark in score.dynamics if mark.part == part]
    places, starts = [mark.quarter for mark in marks], [note.quarter for note in notes]
    factors, left, left_at = [1.0] * len(notes), 1.0, 0.0
    for hairpin in hairpins:
        after = bisect_right(places, hairpin.quarter + EPSILON)
        marked_since = after > 0 and places[after - 1] >= left_at - EPSILON
        first = 1.0 if marked_since else _worn(left, hairpin.quarter - left_at)
        next_mark = places[after] if after < len(marks) else float("inf")
        last = first * _HAIRPIN**hairpin.direction
        if after and next_mark < hairpin.end + _GOAL_QUARTERS:
            goal = marks[after].velocity / max(marks[after - 1].velocity, 1)
            last = goal if (goal - first) * hairpin.direction > 0 else last  # else it leads to a subito
        until = min(next_mark, hairpin.end + _RETURN_QUARTERS)
        for n in range(bisect_left(starts, hairpin.quarter - EPSILON), bisect_left(starts, until - EPSILON)):
            factors[n] = _along(hairpin, starts[n], first, last, held=next_mark < hairpin.end + _GOAL_QUARTERS)
        left, left_at = last, min(hairpin.end, next_mark)
    return factors


def _along(hairpin: Hairpin, quarter: float, first: float, last: float, *, held: bool) -> float:
    if quarter > hairpin.end:
        return last if held else _worn(last, quarter - hairpin.end)
    return first + (last - first) * (quarter - hairpin.quarter) / (hairpin.end - hairpin.quarter)


def _worn(factor: float, quarters: float) -> float:
    return 1 + (factor - 1) * min(max(1 - quarters / _RETURN_QUARTERS, 0.0), 1.0)


def _beat_weight(score: Score, quarter: float) -> float:
    beats = (score.locate(quarter)[1] - 1) / score.bars[score.bar_index(quarter)].denominator * 4
    beats /= beat_quarters(score, quarter)
    return _DOWNBEAT if beats < _ON_BEAT else 1.0 if abs(beats - round(beats)) < _ON_BEAT else _OFFBEAT


def _voicing(pitch: int, chord: Sequence[int]) -> float:
    return 1.0 if pitch == min(chord) else _TOP if pitch == max(chord) else _INNER


def _touch(touch: Touch) -> float:
    if not touch:
        return 1.0
    return next((factor for sign, factor in (_ACCENTS | _LIGHTER).items() if sign in touch), 1.0)
