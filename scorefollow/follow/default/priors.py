"""What to expect of the player before the first note: their kind of line, and their pitch against the score's."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.settings import Settings, tuning_offset
from scorefollow.follow.default.constants import KEYBOARD, SEVERAL_PARTS, SINGING, SINGLE_LINE, Constants
from scorefollow.follow.model.states import Timeline
from scorefollow.score.score import Score

_VOICES = {52, 53, 54, 85}  # General MIDI programs
# Semitones and their chances. The tunings are A = 440, 415, 466 and 392 Hz.
_TUNINGS = {0: 0.9, -1: 0.04, 1: 0.03, -2: 0.03}
_PLAYED = {0: 0.99, -12: 0.005, 12: 0.005}
_SUNG = {shift: 0.25 / (1 + min(abs(shift), abs(shift + 12))) ** 1.5 for shift in range(-17, 8)} | {12: 0.02}
_RARE_KEY = 1e-3
_SLIP_BARS = 4  # how far a player is sought who may not jump


def _programs(timeline: Timeline) -> set[int]:
    return {program % 128 for state in timeline.states for program, _ in state}


def is_sung(timeline: Timeline) -> bool:
    return _programs(timeline) <= _VOICES


def _is_single_line(timeline: Timeline) -> bool:
    """Allowing for a double stop in twenty notes."""
    return bool(np.mean([*map(len, timeline.onset_pitches)]) < 1.05) and max(map(len, timeline.states)) < 3


def steered(constants: Constants, timeline: Timeline, settings: Settings, *, keyboard: bool) -> Constants:
    """The constants for this kind of score."""
    if keyboard:
        constants = replace(constants, **KEYBOARD)
    elif is_sung(timeline):
        constants = replace(constants, **SINGING)
    elif _is_single_line(timeline):
        constants = replace(constants, **SINGLE_LINE)
    elif len(_programs(timeline)) > 1:
        constants = replace(constants, **SEVERAL_PARTS)
    fixed = settings.tuning is not None and settings.transpose is not None
    return replace(constants, key_change=0.0) if fixed else constants


def opening_keys(settings: Settings, *, sung: bool) -> Floats:
    """Rows of (semitones, chance)."""
    tunings = _TUNINGS if settings.tuning is None else {tuning_offset(settings)[0]: 1.0}
    shifts = (_SUNG if sung else _PLAYED) if settings.transpose is None else {settings.transpose: 1.0}
    keys: dict[int, float] = defaultdict(float)
    for tuning, tuning_chance in tunings.items():
        for shift, shift_chance in shifts.items():
            keys[tuning + shift] += tuning_chance * shift_chance
    return np.array([(key, chance) for key, chance in keys.items() if chance > _RARE_KEY])


def likeliest_key(keys: Floats) -> int:
    """What is listened for until the player begins. A singer's two octaves tie, and the written one wins."""
    likeliest = keys[np.isclose(keys[:, 1], keys[:, 1].max()), 0]
    return int(min(likeliest.tolist(), key=abs))


def jump_reach(score: Score, settings: Settings) -> float:
    """The longest jump, in quarters."""
    if settings.jumps:
        return math.inf
    return _SLIP_BARS * float(np.median([4 * bar.numerator / bar.denominator for bar in score.bars]))
