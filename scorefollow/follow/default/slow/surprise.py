"""The slow belief's evidence: for each pitch, the log of how much more it is heard than it has lately been.

A pitch that is not in the score counts for nothing, so other players' notes are never held against a place.
"""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.ear.network import CLASSES, SILENT
from scorefollow.audio.spectrum import PITCHES
from scorefollow.base.compiled import Floats, Record, Table, kernel, table
from scorefollow.follow.default.slow.places import PLACE_FRAMES, PLACE_SECONDS

SOUNDING, ATTACKED, FRESH = range(3)  # the last is sounding again, against a short memory
FLOORS = (0.09, 0.0005, 0.048)  # chances that mean nothing: lower counts a missing note more against a place
_MEMORY_SECONDS = (3.0, 3.0, 0.26)
MARGIN = 128  # zeros on either side of the odds, for notes beyond the ear's range
_ATTACK_CLASSES = (1, 2, 3)  # 20 to 90 ms old
_OCTAVE_SHARE, _SEMITONE_SHARE = 0.1, 0.25  # of the neighbours that a pitch may be played or heard as
_BUSY_MEMORY = 0.85  # an update: long enough to span the gaps between notes
_FIRST_USUAL, _FIRST_UPDATES = 0.03, 20  # the chance expected before anything is heard, and what that counts as


class Levels(Record):
    music: float  # the highest chance that a pitch sounds
    busy: float  # and that one has just been attacked
    sounded: float  # updates of music so far


class Heard(NamedTuple):
    chances: Floats  # (SOUNDING or ATTACKED, pitch), in the last update
    odds: Floats  # (kind, MARGIN + pitch)
    levels: Table[Levels]


class Surprise:
    def __init__(self) -> None:
        odds = np.zeros((len(FLOORS), PITCHES + 2 * MARGIN), np.float32)
        self.heard = Heard(np.zeros((2, PITCHES), np.float32), odds, table(Levels))
        self.usual = np.full((len(FLOORS), PITCHES), _FIRST_USUAL, np.float32)
        self._sums, self._frames = np.zeros((CLASSES, PITCHES), np.float32), 0

    def update(self, chances: Floats) -> bool:
        """Take a frame of the ear's verdict. Returns whether `heard` is new."""
        _add(chances, self._sums)
        self._frames += 1
        if self._frames % PLACE_FRAMES:
            return False
        _compare(self._sums, self.usual, self.heard)
        return True


@kernel
def _add(chances: Floats, sums: Floats) -> None:
    for age in range(CLASSES):
        for pitch in range(PITCHES):
            sums[age, pitch] += chances[age, pitch]


@kernel
def _compare(sums: Floats, usual: Floats, heard: Heard) -> None:
    chances, odds, levels = heard.chances, heard.odds, heard.levels[0]
    levels.music, levels.busy = 0.0, levels.busy * _BUSY_MEMORY
    for pitch in range(PITCHES):
        chances[SOUNDING, pitch], chances[ATTACKED, pitch] = max(1 - sums[SILENT, pitch] / PLACE_FRAMES, 0.0), 0.0
        for age in _ATTACK_CLASSES:
            chances[ATTACKED, pitch] += sums[age, pitch] / PLACE_FRAMES
        levels.music = max(levels.music, chances[SOUNDING, pitch])
        levels.busy = max(levels.busy, chances[ATTACKED, pitch])
    sums[:] = 0
    levels.sounded += levels.music
    padded = np.zeros(PITCHES + 24, np.float32)
    for kind in range(len(FLOORS)):
        # Silence teaches nothing, so a pause leaves the memory as it was.
        rate = levels.music * max(PLACE_SECONDS / _MEMORY_SECONDS[kind], 1 / (levels.sounded + _FIRST_UPDATES))
        for pitch in range(PITCHES):
            padded[pitch + 12] = chances[ATTACKED if kind == ATTACKED else SOUNDING, pitch]
        for pitch in range(PITCHES):
            now = padded[pitch + 12] + _OCTAVE_SHARE * (padded[pitch] + padded[pitch + 24])
            now += _SEMITONE_SHARE * (padded[pitch + 11] + padded[pitch + 13])
            odds[kind, MARGIN + pitch] = np.log(np.float32((now + FLOORS[kind]) / (usual[kind, pitch] + FLOORS[kind])))
            usual[kind, pitch] += rate * (now - usual[kind, pitch]) + 1e-20  # never denormal, which is slow
