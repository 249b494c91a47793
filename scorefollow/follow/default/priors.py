"""What to expect of the player before the first note: their kind, and their pitch against the score's."""

from collections import defaultdict

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.settings import Settings, tuning_offset
from scorefollow.follow.prepare.model import Model
from scorefollow.score.parts import is_sung

# Semitones and their chances. The tunings are A = 440, 415, 466 and 392 Hz.
_TUNINGS = {0: 0.9, -1: 0.04, 1: 0.03, -2: 0.03}
_PLAYED = {0: 0.99, -12: 0.005, 12: 0.005}
_SUNG = {shift: 0.25 / (1 + min(abs(shift), abs(shift + 12))) ** 1.5 for shift in range(-17, 8)} | {12: 0.02}
_ANY_KEY = dict.fromkeys(range(-17, 13), 1e-4)  # whatever the player said
RARE_KEY = 1e-3  # the two searches begin in no rarer key: only a jump leads there


def kind_of_player(model: Model, settings: Settings, *, keyboard: bool) -> str:
    if keyboard or settings.player != "auto":
        return "keyboard" if keyboard else settings.player
    parts, followed = model.score.parts, {note.part for notes in model.timeline.onset_notes for note in notes}
    return "singer" if all(is_sung(parts[part], parts) for part in followed) else "instrument"


def opening_keys(settings: Settings, kind: str, last: int | None = None) -> Floats:
    """Rows of (semitones, chance). `last` is the key that the player was in until now."""
    tunings = _TUNINGS if settings.tuning is None and kind != "keyboard" else {tuning_offset(settings)[0]: 1.0}
    shifts = (_SUNG if kind == "singer" else _PLAYED) if settings.transpose is None else {settings.transpose: 1.0}
    keys = defaultdict(float, _ANY_KEY)
    for tuning, tuning_chance in tunings.items():
        for shift, shift_chance in shifts.items():
            keys[tuning + shift] += tuning_chance * shift_chance
    if last is not None:
        keys = defaultdict(float, {key: chance / 4 for key, chance in keys.items()})
        keys[last] += 3 / 4
    return np.array([*keys.items()])


def likeliest_key(keys: Floats) -> int:
    """What is listened for until the player begins. A singer's two octaves tie, and the written one wins."""
    likeliest = keys[np.isclose(keys[:, 1], keys[:, 1].max(), 0.01), 0]
    return int(min(likeliest.tolist(), key=abs))
