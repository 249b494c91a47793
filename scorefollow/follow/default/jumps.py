"""The search of the whole score, which proposes where the player may have jumped to.

It runs once for each attack, not for each frame, which is what makes it cheap. Each onset keeps the log odds,
against the followed path, of the best run of attacks that jumped somewhere and ends there.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scorefollow.audio.spectrum import PITCHES
from scorefollow.base.compiled import Floats, Ints, kernel
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.constants import Constants

_PROPOSALS = 6
_SLIP_COST = 3.0  # an attack too many or too few
_RHYTHM_COST = 2.0  # at most, for an interval that does not fit
_FREE_RHYTHM = 0.25  # the log ratio by which an interval may be out at no cost
_FADE = 0.3  # an attack: old coincidences are forgotten
_RULED_OUT = -99.0
_MOST_ODDS = 30.0  # logs: a place must still be able to lose its lead
_MOST_PLANTED = 3.0  # and the beam must get to judge it
_NEARBY = 4  # onsets within which a jump is hardly one


class Hearing(NamedTuple):
    """An attack, as the search weighs it."""

    local_fit: float  # to the followed place
    log_interval: float  # since the last attack, in marked frames
    cost: float  # of jumping at it
    strength: float  # from 0 to 1


class _Arrays(NamedTuple):
    chords: Ints
    log_frames: Floats
    fits: Floats  # of each chord to the attack


class JumpSearch:
    def __init__(self, chain: Chain, constants: Constants) -> None:
        self._chain, self._constants = chain, constants
        self._chords = chain.steps["chord"].astype(np.int32)
        count = len(chain.steps)
        self._distance_costs = _distance_costs(count, constants.distance_cost, constants.direction_cost)
        self._fits = np.zeros(len(chain.chord_starts) - 1, np.float32)
        self._score = _Arrays(self._chords, chain.steps["log_frames"].astype(np.float32), self._fits)
        self._odds, self._spare = np.full((2, count + 2), _RULED_OUT, np.float32)

    def forget(self) -> None:
        self._odds[:] = _RULED_OUT

    def hear(self, pitches: Floats, shift: int) -> None:
        """Take an attack, and work out how well each chord of the score fits it."""
        _fit_chords(
            pitches, shift, self._constants.off_pitch, self._chain.chord_starts, self._chain.chord_pitches, self._fits
        )

    def fit(self, first: int, last: int) -> float:
        """The best of those onsets, from 0 to 1."""
        return float(self._fits[self._chords[max(first, 0) : last + 1]].max())

    def propose(self, origin: int, heard: Hearing, within: range | None, *, stopped: bool) -> tuple[Ints, Floats]:
        """The likeliest onsets and their odds. Jumps are from `origin`, and land `within` those onsets if given."""
        count, constants = len(self._chords), self._constants
        costs = self._distance_costs[int(stopped), count - origin : 2 * count - origin]
        if within is not None:
            costs = costs.copy()
            costs[: within.start] = costs[within.stop :] = -_RULED_OUT
        found = _search(
            self._odds, self._spare, self._score, costs, heard, constants.match_weight, 2.0 - constants.beam
        )
        self._odds, self._spare = self._spare, self._odds
        return found, np.exp(np.minimum(self._odds[found + 2], _MOST_PLANTED), dtype=np.float64)


@lru_cache(1)
def _distance_costs(count: int, distance_cost: float, direction_cost: float) -> Floats:
    """Of a jump by -count to count onsets: one row for a player who plays on, and one for after a stop."""
    ahead = np.arange(-count, count + 1)
    wrong_way = np.stack([ahead < 0, ahead > _NEARBY])
    return (distance_cost * np.log1p(abs(ahead) / _NEARBY) + direction_cost * wrong_way).astype(np.float32)


@kernel
def _fit_chords(pitches: Floats, shift: int, off_pitch: float, starts: Ints, members: Ints, fits: Floats) -> None:
    """The cosine between the attack and each chord."""
    padded = np.zeros(3 * 128, np.float32)
    for pitch in range(PITCHES):
        for beside in (-1, 0, 1):
            padded[128 + pitch - shift + beside] += pitches[pitch] * (off_pitch if beside else 1.0)
    energy = (pitches * pitches).sum() + np.float32(0.01)
    for chord in range(len(fits)):
        total = np.float32(0)
        for member in range(np.uint64(starts[chord]), np.uint64(starts[chord + 1])):
            total += padded[np.uint64(128 + members[member])]
        fits[chord] = total / np.sqrt(energy * np.float32(starts[chord + 1] - starts[chord]))


@kernel
def _search(
    old: Floats, new: Floats, score: _Arrays, costs: Floats, heard: Hearing, weight: float, floor: float
) -> Ints:
    """`old` and `new` have two cells of padding in front. Places under `floor` are not proposed."""
    chords, lengths, fits = score
    here, before, skipped, out, later_costs = old[3:], old[2:], old[1:], new[3:], costs[1:]
    interval, slip, jump = np.float32(heard.log_interval), np.float32(_SLIP_COST), np.float32(heard.cost)
    for k in range(len(out)):
        misfit = max(abs(lengths[k] - interval) - np.float32(_FREE_RHYTHM), np.float32(0))
        going_on = max(
            before[k] - np.float32(_RHYTHM_COST) * min(misfit, np.float32(1)), max(here[k], skipped[k]) - slip
        )
        out[k] = max(going_on - np.float32(_FADE), -jump - later_costs[k])
    new[2] = -jump - costs[0]
    found, odds = np.full(_PROPOSALS, -1), np.full(_PROPOSALS, floor)
    gain, local, out, least = (
        np.float32(weight * heard.strength),
        np.float32(heard.local_fit),
        new[2:],
        np.float32(floor),
    )
    for k in range(len(out)):
        out[k] = min(out[k] + gain * (fits[np.uint32(chords[k])] - local), np.float32(_MOST_ODDS))
        if out[k] > least:
            worst = np.argmin(odds)
            found[worst], odds[worst] = k, out[k]
            least = np.float32(odds.min())
    return found[found >= 0]
