"""The sharp attacks of a recording, and how its chords swell and are let go.

An attack is played at its own speed, and never held. A chord that follows the soloist must be full at once.
A wait must hold a chord, and not the breath after it.
"""

import math
from functools import partial

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.follow.prepare.cache import cached
from scorefollow.perform.backing.chord_times import ABSENT, ChordTimes
from scorefollow.perform.backing.tape import Tape

VERSION = 1  # raise it whenever the same recording would give other attacks
_NONE = -1.0
_SLOTS_A_SECOND, _FRAMES_A_SLOT = 10, 20  # a slot keeps its strongest attack
_WINDOW_SECONDS = 0.02
_LAG = 3  # frames over which a rise is taken
_BAND_EDGES_HZ = np.geomspace(150, 12_000, 20)
_SHARP_DB = 4.0  # the bands' mean rise: less takes a change of bow for an attack
_FLOOR = 1e-5  # of the loudest band: a rise far under that is not heard

_FRAME_SECONDS = 0.02
_SHORTEST_SECONDS, _LISTENED_SECONDS = 0.5, 2.5  # a shorter chord is not held; only the end of a long one is read
_FULL_DB = 4.0  # this near to its level, a chord is full
_OPENING_SECONDS, _LONGEST_SWELL_SECONDS = 0.3, 0.1  # a swell leads to the level of the first; a longer one is music
_FALL_DB, _FALL_FRAMES = 6.0, 15  # a release falls this much further, this soon: a piano's decay does not


def sharp_attacks(tape: Tape) -> Floats:
    """Their times, in order. They are cached."""
    seconds = range(math.ceil(tape.seconds))
    shape = len(seconds), _SLOTS_A_SECOND
    slots = cached(f"attacks {VERSION} {tape.path.name}", shape, lambda: np.array([*map(partial(_in, tape), seconds)]))
    return slots[slots != _NONE]


def _in(tape: Tape, second: int) -> Floats:
    """For each slot of that second, the time of its attack."""
    frames, size, margin = _SLOTS_A_SECOND * _FRAMES_A_SLOT, round(_WINDOW_SECONDS * tape.rate), _FRAMES_A_SLOT // 2
    offsets = np.arange(-margin - _LAG, frames + margin) / frames
    firsts = np.rint((offsets - offsets[0]) * tape.rate).astype(int)
    samples = tape.fetch(second + offsets[0] - _WINDOW_SECONDS / 2, firsts[-1] + size)
    windows = np.lib.stride_tricks.sliding_window_view(samples, size, axis=1)[:, firsts]
    power = (abs(np.fft.rfft(windows * np.hanning(size).astype(np.float32))) ** 2).sum(axis=0)
    edges = np.unique(np.minimum(_BAND_EDGES_HZ * _WINDOW_SECONDS, size // 2).astype(int))
    bands = np.add.reduceat(power, edges, axis=1)
    levels = 10 * np.log10(bands + _FLOOR * bands.max() + 1e-6)
    flux = np.maximum(levels[_LAG:] - levels[:-_LAG], 0).mean(axis=1)
    nearby = np.lib.stride_tricks.sliding_window_view(flux, 2 * margin + 1).max(axis=1)
    peaks = np.where(flux[margin:-margin] == nearby, nearby, 0).reshape(_SLOTS_A_SECOND, -1)
    times = second + (np.arange(_SLOTS_A_SECOND) * _FRAMES_A_SLOT + peaks.argmax(axis=1)) / frames
    return np.where(peaks.max(axis=1) > _SHARP_DB, times, _NONE)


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
