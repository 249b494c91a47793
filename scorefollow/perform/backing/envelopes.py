"""How the chords of a recording swell and are let go.

A chord that follows the soloist must be full at once. A wait must hold a chord, and not the breath after it.
"""

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.perform.backing.chord_times import ABSENT, ChordTimes
from scorefollow.perform.backing.tape import Tape

_FRAME_SECONDS = 0.02
_SHORTEST_SECONDS, _LISTENED_SECONDS = 0.5, 2.5  # a shorter chord is not held; only the end of a long one is read
_FULL_DB = 4.0  # this near to its level, a chord is full
_OPENING_SECONDS, _LONGEST_SWELL_SECONDS = 0.3, 0.1  # a swell leads to the level of the first; a longer one is music
_FALL_DB, _FALL_FRAMES = 6.0, 15  # a release falls this much further, this soon: a piano's decay does not


def find_releases(tape: Tape, chords: ChordTimes) -> Floats:
    """For each chord, the time at which its release begins, or `ABSENT`."""
    return np.array([_release(tape, start, end) for start, end in zip(*chords, strict=True)])


def find_swells(tape: Tape, chords: ChordTimes) -> Floats:
    """For each chord, the seconds until it is full. A struck one has none."""
    return np.array([_swell(tape, start, end) for start, end in zip(*chords, strict=True)])


def _swell(tape: Tape, start: float, end: float) -> float:
    if end - start < _OPENING_SECONDS / 2:
        return 0.0
    levels = _levels(tape, start - _FRAME_SECONDS / 2, min(end - _FRAME_SECONDS, start + _OPENING_SECONDS))
    return min(int((levels > levels.max() - _FULL_DB).argmax()) * _FRAME_SECONDS, _LONGEST_SWELL_SECONDS)


def _release(tape: Tape, start: float, end: float) -> float:
    if end - start < _SHORTEST_SECONDS:
        return ABSENT
    start = max(start, end - _LISTENED_SECONDS)
    levels = _levels(tape, start, end)
    full = np.median(levels) - _FULL_DB
    lowest = len(levels) // 2 + int(levels[len(levels) // 2 :].argmin())  # the next chord may have begun by `end`
    last = int(np.flatnonzero(levels[: lowest + 1] >= full).max(initial=0))
    has_fallen = last and levels[last : last + _FALL_FRAMES].min() < full - _FALL_DB
    return start + last * _FRAME_SECONDS if has_fallen else ABSENT


def _levels(tape: Tape, start: float, end: float) -> Floats:
    size = round(_FRAME_SECONDS * tape.rate)
    frames = tape.fetch(start, int((end - start) / _FRAME_SECONDS) * size).reshape(2, -1, size)
    return 10 * np.log10((frames**2).mean(axis=(0, 2)) + 1e-12)
