"""Noticing that others are playing who are not in the score.

A wrong place gives foreign pitches, and a hall gives too many. Only other players give both.
"""

import numpy as np

from scorefollow.audio.spectrum import PITCHES
from scorefollow.base.compiled import Table, kernel
from scorefollow.follow.default.slow.cells import Summary
from scorefollow.follow.default.slow.places import PLACE_SECONDS, Places
from scorefollow.follow.default.slow.surprise import MARGIN, SOUNDING, Heard

_CLEAR = 0.6  # the ear's chance from which a pitch is counted
_BEHIND, _AHEAD = 16, 6  # places whose notes may be ringing, or early
_JOINED, _LEFT = 0.5, 0.25  # mean pitches too many: lower finds a quiet partner, and takes a hall for one
_MEMORY_SECONDS = 8.0
_FIRST_UPDATES = 8  # what the expectation of playing alone counts as


class Company:
    def __init__(self, places: Places, summary: Table[Summary], heard: Heard) -> None:
        self._arrays = places, summary, heard
        # The place may be wrong, and thinner than where the player is.
        self._voices = max(int(np.median(np.diff(places.starts)[places.kind])), 1)
        self._surplus, self._updates = 0.0, _FIRST_UPDATES
        self.present = False

    def update(self, place: int, practising: float) -> None:
        """A player who is practising is mostly alone, and their pedal may hold notes from anywhere."""
        surplus = _surplus(*self._arrays, self._voices, place)
        if surplus >= 0:
            self._updates += 1
            self._surplus += max(PLACE_SECONDS / _MEMORY_SECONDS, 1 / self._updates) * (surplus - self._surplus)
            self.present = self._surplus > (_LEFT if self.present else _JOINED) * (1 + 3 * practising)


@kernel
def _surplus(places: Places, summaries: Table[Summary], heard: Heard, voices: int, place: int) -> int:
    """How many clear pitches are both foreign to the place and more than it has; -1 if there is no clear pitch."""
    summary = summaries[0]
    own = np.zeros(PITCHES + 2 * MARGIN, np.bool_)
    for kind in places.kind[max(place - _BEHIND, 0) : place + _AHEAD]:
        voices = max(voices, places.starts[kind + 1] - places.starts[kind] - 1)  # less one that is just ending
        for pitch in places.pitches[places.starts[kind] : places.starts[kind + 1]]:
            for apart in (-12, -1, 0, 1, 12):
                own[MARGIN + pitch + summary.shift + apart] = True
    clear = foreign = 0
    for pitch in range(PITCHES):
        if heard.chances[SOUNDING, pitch] > _CLEAR:
            clear += 1
            foreign += not own[MARGIN + pitch]
    return min(foreign, max(clear - voices, 0)) if clear else -1
