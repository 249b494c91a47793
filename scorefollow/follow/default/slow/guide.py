"""What the slow belief tells the beam: paths that it rules out fade, and new ones begin where it expects an onset."""

import numpy as np

from scorefollow.base.compiled import Ints, Table, kernel, table
from scorefollow.follow.default.chain import Step
from scorefollow.follow.default.paths import WAITING, Expected, Search
from scorefollow.follow.default.slow.belief import Belief
from scorefollow.follow.default.slow.cells import LANE, Cells
from scorefollow.follow.default.slow.places import PLACE_SECONDS, Places

_RULED_OUT = 1e-3  # the support under which a path fares no worse: the belief may be the one that is wrong
_LAG = 2  # places by which the belief trails the player
_EARLY, _LATE = 5, 2  # places before and after an onset at which it is expected
_LIKELY = 0.03  # the least chance of an entry
_MOST_ENTRIES = 8
_AGREEING = 10  # places within which the belief agrees with a leap
_STEADY = 4  # onsets an update by which a path may move and still be the same


class Guide:
    def __init__(self, belief: Belief, places: Places, steps: Table[Step], search: Search) -> None:
        self._belief, self._places, self._search = belief, places, search
        self._shortcuts = {int(fork) + 1: int(steps["shortcut"][fork]) for fork in np.flatnonzero(steps["shortcut"])}
        self._room = table(Expected, _MOST_ENTRIES)
        self.entries = self._room[:0]
        self.dissent = 0.0  # seconds for which the best path has held out where the belief rules it out
        self._best = WAITING

    def update(self) -> None:
        """Call after each of the belief's updates."""
        places = self._places
        self.entries = self._room[: _guide(self._belief.cells, places.first, places.step, self._search, self._room)]
        for onset, _, chance, _ in (entry.item() for entry in self.entries) if self._shortcuts else ():
            if landing := self._shortcuts.get(onset):
                odds = self._search.constants["shortcut_odds"][0] * chance / (_EARLY + _LATE)
                self._belief.branch(int(places.first[min(landing, len(places.first) - 1)]), float(odds))

    def weigh_dissent(self, shown: int) -> None:
        best = self._search.paths[self._search.counts["best"][0]]
        onset, before = int(best["onset"]), self._best
        holds_out = abs(onset - shown) > 1 and 0 <= onset - before <= _STEADY and onset != WAITING
        ruled_out = holds_out and self.support(onset, int(best["shift"])) < self._search.constants["agreed"][0]
        self._best, self.dissent = onset, (self.dissent + PLACE_SECONDS) * bool(ruled_out)

    def support(self, onset: int, shift: int) -> float:
        """The belief that the player is about there."""
        return max(_support(self._belief.cells, self._places.first, onset, shift, _AGREEING), 0.0)


@kernel
def _before(cells: Cells, wanted: int) -> float:
    low, high = 0, cells.summary[0].cells
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cells.ids[middle] < wanted else (low, middle)
    return float(cells.sums[low])


@kernel
def _support(cells: Cells, first: Ints, onset: int, shift: int, reach: int) -> float:
    if onset == WAITING:
        return cells.summary[0].before_entry
    lane = shift * LANE
    return _before(cells, lane + first[onset + 1] + reach) - _before(cells, lane + first[onset] - reach - _LAG)


@kernel
def _guide(cells: Cells, first: Ints, steps: Ints, search: Search, entries: Table[Expected]) -> int:
    """Returns the number of entries."""
    summary, constants, count = cells.summary[0], search.constants[0], search.counts[0]
    for path in search.paths[: count.paths]:
        support = _support(cells, first, path.onset, path.shift, int(constants.guide_reach))
        path.weight *= min(_RULED_OUT + support / constants.enough_support, 1.0) ** constants.guide_weight
    count.before_entry = constants.company * summary.before_entry
    found, lane = 0, summary.shift * LANE
    onset = max(steps[max(int(summary.place) - _EARLY - 1, 0)], count.first if summary.before_entry > 0.5 else 0)
    while onset < len(first) - 1 and first[onset] < summary.place + 2 * _EARLY + _LATE and found < len(entries):
        chance = _before(cells, lane + first[onset] + _LATE) - _before(cells, lane + first[onset] - _EARLY)
        if chance > _LIKELY:
            entry = entries[found]
            entry.onset, entry.shift, entry.stretch = onset, summary.shift, summary.stretch
            entry.chance = chance * (1 - summary.stopped)
            found += 1
        onset += 1
    return found
