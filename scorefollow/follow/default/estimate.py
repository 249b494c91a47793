"""Reading one position out of the beam's many paths. It never shows a guess: a leap needs the slow belief's consent."""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Table, kernel
from scorefollow.follow.default.chain import Step
from scorefollow.follow.default.paths import OPENING, WAITING, Search
from scorefollow.follow.default.slow.guide import Guide

_BEHIND, _AHEAD = 4, 8  # onsets about the last estimate that count as the same place
_STRIDE = 1  # onsets that it may pass in one frame on the beam's word alone
_LEAVE = 0.01  # the probability left to a place at which the estimate jumps away
_RETREAT = 0.1  # and to an onset at which it steps back
_CONFIRMED = 0.7  # the probability at which an onset is reported
_LONG_SECONDS = 0.5  # a note that counts as long
_SHORT_OF_ONSET = 0.004  # quarters: a position that waits for an onset stays this far before it
_SOON, _NOW, _SURELY = range(3)


class Estimate(NamedTuple):
    onset: int  # the one that the player is at, or WAITING
    quarter: float
    tempo: float
    jumped: bool
    certainty: float  # the probability of being within one onset of here
    age: float  # seconds since the onset
    left: float  # seconds until the next; negative when it is overdue
    stretch: float  # seconds played a marked second
    confirmed: int  # the last onset that is beyond doubt
    leader: int  # the best path about here


class Estimator:
    def __init__(self, search: Search, steps: Table[Step], guide: Guide) -> None:
        self._search, self._guide = search, guide
        self._arrays = search, steps, np.zeros((3, _BEHIND + _AHEAD + 3))
        self._shortcuts = steps["shortcut"].tolist()
        self.last = Estimate(WAITING, -1.0, 0.0, False, 0.0, 0.0, 0.0, 1.0, -1, 0)

    def read(self, agreed: float) -> Estimate:
        """`agreed` is the belief that a far place needs."""
        last = self.last
        now = Estimate._make(_read(*self._arrays, last.onset, last.quarter, True))
        if self._is_guess(now, agreed):
            now = self._carry_on(last, now.leader, agreed)
        self.last = now
        return now

    def _is_guess(self, now: Estimate, agreed: float) -> bool:
        here, search = self.last.onset, self._search
        if here == WAITING:
            return now.onset != WAITING and bool(search.counts["before_entry"][0] > 0.5)
        if not (now.jumped or now.onset - here > _STRIDE) or self._is_shortcut(here, now.onset):
            return False
        support = self._guide.support(now.onset, int(search.paths["shift"][now.leader]))
        return support < agreed

    def _carry_on(self, last: Estimate, leader: int, agreed: float) -> Estimate:
        """With whatever paths are left about here, or else standing still."""
        if last.onset != WAITING:
            now = Estimate._make(_read(*self._arrays, last.onset, last.quarter, False))
            if not (now.jumped or self._is_guess(now, agreed)):
                return now
        age, left = last.age + HOP_SECONDS, last.left - HOP_SECONDS
        return last._replace(jumped=False, certainty=0.0, age=age, left=left, leader=leader)

    def _is_shortcut(self, here: int, there: int) -> bool:
        landings = self._shortcuts[max(here - _BEHIND, 0) : here + 2]
        return any(0 < landing <= there <= landing + _AHEAD for landing in landings)


@kernel
def _gather(search: Search, centre: int, beyond: Floats) -> float:
    """Fill `beyond[when, place]` with the probability of being at or past each onset about `centre`."""
    paths, count, constants = search.paths, search.counts[0], search.constants[0]
    beyond[:] = 0
    under_way = paths[count.best].onset >= count.first + OPENING
    for n in range(count.paths):
        path = paths[n]
        place = max(path.onset, count.first - 1 if path.onset == WAITING else 0) - centre + _BEHIND
        if 0 <= place <= _BEHIND + _AHEAD and not (under_way and path.onset == WAITING):
            leaving = min(path.hazard * constants.lead_frames, 1.0) * path.weight
            beyond[_SOON, place] += path.weight - leaving
            beyond[_SOON, place + 1] += leaving
            beyond[_NOW, place] += path.weight
            beyond[_SURELY, place if path.age >= constants.confirm_frames else max(place - 1, 0)] += path.weight
    for when in range(3):
        for place in range(_BEHIND + _AHEAD, -1, -1):
            beyond[when, place] += beyond[when, place + 1]
    return float(beyond[_NOW, 0])


@kernel
def _read(
    search: Search, steps: Table[Step], beyond: Floats, last: int, last_quarter: float, may_leave: bool
) -> tuple[int, float, float, bool, float, float, float, float, int, int]:
    """An `Estimate`'s fields. Without `may_leave` it jumps only if no path is left about `last`."""
    paths, count, constants = search.paths, search.counts[0], search.constants[0]
    best = paths[count.best]
    centre = count.first - 1 if last == WAITING else last
    total = _gather(search, centre, beyond)
    jumped = total == 0 or (may_leave and total < min(_LEAVE, best.weight))
    if jumped:
        centre = count.first - 1 if best.onset == WAITING else best.onset
        total = _gather(search, centre, beyond)

    first, place = centre - _BEHIND, _BEHIND
    while beyond[_SOON, place] < _RETREAT * total:
        place -= 1
    while place < _BEHIND + _AHEAD:
        seconds = steps[first + place].frames * np.exp(best.stretch) * HOP_SECONDS if first + place >= 0 else 1.0
        sure = constants.sure_short + (constants.sure_long - constants.sure_short) * min(seconds / _LONG_SECONDS, 1.0)
        if beyond[_SOON, place + 1] <= sure * total:
            break
        place += 1
    confirmed = place
    while confirmed > 0 and beyond[_SURELY, confirmed] < _CONFIRMED * total:
        confirmed -= 1

    onset, leader, heaviest = first + place, count.best, 0.0
    weight = age = log_stretch = 0.0
    for n in range(count.paths):
        path = paths[n]
        if abs(path.onset - onset) <= _BEHIND and path.weight > heaviest:
            leader, heaviest = n, path.weight
        if path.onset == onset != WAITING:
            weight += path.weight
            age += path.weight * path.age * HOP_SECONDS
            log_stretch += path.weight * path.stretch
    still_waiting = onset == count.first - 1 and paths[0].onset == WAITING and paths[0].weight >= weight
    if onset < 0 or still_waiting:
        stretch = np.exp(paths[0].stretch)
        return WAITING, -1.0, steps[count.first].tempo / stretch, jumped, 0.0, 0.0, 0.0, stretch, -1, leader
    age, stretch = (age / weight, np.exp(log_stretch / weight)) if weight > 0 else (0.0, np.exp(paths[leader].stretch))
    step = steps[onset]
    length = step.frames * HOP_SECONDS * stretch
    quarter = step.quarter + max(min(age / length * step.quarters, step.quarters - _SHORT_OF_ONSET), 0.0)
    quarter = max(quarter, last_quarter) if onset == last else quarter
    certainty = beyond[_NOW, max(place - 1, 0)] - beyond[_NOW, place + 2]
    tempo = step.tempo / stretch
    return onset, quarter, tempo, jumped, certainty, age, length - age, stretch, first + confirmed, leader
