"""Where the players of a recording let go of a chord. A wait must hold the chord, and not the breath after it."""

import numpy as np

from scorefollow.backing.takes import ABSENT, Takes
from scorefollow.backing.tape import Tape
from scorefollow.compiled import Floats

_FRAME_SECONDS = 0.02
_SHORTEST_SECONDS, _LISTENED_SECONDS = 0.5, 2.5  # a shorter chord is not held; only the end of a long one is read
_FULL_DB = 4.0  # under the chord's median level, down to which it is still sounding
_FALL_DB, _FALL_FRAMES = 6.0, 15  # a release falls this much further, this soon: a piano's decay does not


def find_releases(tape: Tape, takes: Takes) -> Floats:
    """For each chord, the time at which its release begins, or `ABSENT`."""
    return np.array([_release(tape, start, end) for start, end in zip(*takes, strict=True)])


def _release(tape: Tape, start: float, end: float) -> float:
    if end - start < _SHORTEST_SECONDS:
        return ABSENT
    start, size = max(start, end - _LISTENED_SECONDS), round(_FRAME_SECONDS * tape.rate)
    frames = tape.fetch(start, int((end - start) / _FRAME_SECONDS) * size).reshape(2, -1, size)
    levels = 10 * np.log10((frames**2).mean(axis=(0, 2)) + 1e-12)
    full = np.median(levels) - _FULL_DB
    lowest = len(levels) // 2 + int(levels[len(levels) // 2 :].argmin())  # the next chord may have begun by `end`
    last = int(np.flatnonzero(levels[: lowest + 1] >= full).max(initial=0))
    has_fallen = last and levels[last : last + _FALL_FRAMES].min() < full - _FALL_DB
    return start + last * _FRAME_SECONDS if has_fallen else ABSENT
