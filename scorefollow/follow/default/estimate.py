"""Estimating one position out of the beam's many paths."""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, Records, kernel
from scorefollow.follow.default.beam import OPENING, WAITING, Beam

_BEHIND, _AHEAD = 4, 8  # onsets about the last reading that count as the same place
_LEAVE = 0.01  # the probability left to a place at which the reading jumps away
_RETREAT = 0.1  # and to an onset at which it steps back
_CONFIRMED = 0.7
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
    def __init__(self, beam: Beam, steps: Records, constants: Records) -> None:
        self._arrays = beam.paths, beam.counts, steps, constants, np.zeros((3, _BEHIND + _AHEAD + 3))
        self._shortcuts, self._doubted = steps["shortcut"].tolist(), 0.0
        self.last = Estimate(WAITING, -1.0, 0.0, False, 0.0, 0.0, 0.0, 1.0, -1, 0)

    def read(self, patience: float) -> Estimate:
        """A far place must lead for `patience` seconds before the reading leaps to it. Until then it stands still."""
        last = self.last
        now = Estimate._make(_read(*self._arrays, last.onset, last.quarter))
        far = now.jumped and not (0 < now.onset - last.onset <= 2 * _AHEAD or self._is_shortcut(last.onset, now.onset))
        self._doubted = self._doubted + HOP_SECONDS if far else 0.0
        if far and self._doubted <= patience:
            now = last._replace(
                jumped=False, certainty=0.0, age=last.age + HOP_SECONDS, left=last.left - HOP_SECONDS, leader=now.leader
            )
        self.last = now
        return now

    def _is_shortcut(self, here: int, there: int) -> bool:
        landings = self._shortcuts[max(here - _BEHIND, 0) : here + 2]
        return any(0 < landing <= there <= landing + _AHEAD for landing in landings)


@kernel
def _gather(paths: Records, count: Records, constants: Records, centre: int, beyond: Floats) -> float:
    """Fill `beyond[when, place]` with the probability of being at or past each onset about `centre`."""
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
    paths: Records, counts: Records, steps: Records, tuned: Records, beyond: Floats, last: int, last_quarter: float
) -> tuple[int, float, float, bool, float, float, float, float, int, int]:
    count, constants = counts[0], tuned[0]
    best = paths[count.best]
    centre = count.first - 1 if last == WAITING else last
    total = _gather(paths, count, constants, centre, beyond)
    jumped = total < min(_LEAVE, best.weight)
    if jumped:
        centre = count.first - 1 if best.onset == WAITING else best.onset
        total = _gather(paths, count, constants, centre, beyond)

    first, place = centre - _BEHIND, _BEHIND
    while beyond[_SOON, place] < _RETREAT * total:
        place -= 1
    while place < _BEHIND + _AHEAD:
        seconds = steps[first + place].frames * np.exp(best.stretch) * HOP_SECONDS if first + place >= 0 else 1.0
        sure = constants.sure_short + (constants.sure_long - constants.sure_short) * min(seconds / 0.5, 1.0)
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
    if onset < 0 or (onset == count.first - 1 and paths[0].onset == WAITING and paths[0].weight >= weight):
        stretch = np.exp(paths[0].stretch)
        return WAITING, -1.0, steps[count.first].tempo / stretch, jumped, 0.0, 0.0, 0.0, stretch, -1, leader
    age, stretch = (age / weight, np.exp(log_stretch / weight)) if weight > 0 else (0.0, np.exp(paths[leader].stretch))
    step = steps[onset]
    length = step.frames * HOP_SECONDS * stretch
    quarter = step.quarter + max(min(age / length * step.quarters, step.quarters - _SHORT_OF_ONSET), 0.0)
    quarter = max(quarter, last_quarter) if onset == last else quarter
    certainty = beyond[_NOW, max(place - 1, 0)] - beyond[_NOW, place + 2]
    return (
        onset,
        quarter,
        step.tempo / stretch,
        jumped,
        certainty,
        age,
        length - age,
        stretch,
        first + confirmed,
        leader,
    )
