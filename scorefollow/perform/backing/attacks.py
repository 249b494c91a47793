"""The sharp attacks of a recording, found by spectral flux. They are played at their own speed, and never held."""

import math
from functools import partial

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.follow.prepare.cache import cached
from scorefollow.perform.backing.tape import Tape

VERSION = 1  # raise it whenever the same recording would give other attacks
_NONE = -1.0
_SLOTS_A_SECOND, _FRAMES_A_SLOT = 10, 20  # a slot keeps its strongest attack
_WINDOW_SECONDS = 0.02
_LAG = 3  # frames over which a rise is taken
_BAND_EDGES_HZ = np.geomspace(150, 12_000, 20)
_SHARP_DB = 4.0  # the bands' mean rise: less takes a change of bow for an attack
_FLOOR = 1e-5  # of the loudest band: a rise far under that is not heard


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
