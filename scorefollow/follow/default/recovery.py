"""Judging whether the attacks fit the followed place, and proposing other places and keys when they do not."""

import math

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats
from scorefollow.follow.default.attacks import AGE, Attacks
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.breaks import Breaks
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.constants import Constants
from scorefollow.follow.default.estimate import Estimate
from scorefollow.follow.default.jumps import Hearing, JumpSearch
from scorefollow.follow.default.paths import WAITING
from scorefollow.follow.default.slow.cells import Summary

_FIRST_FIT = 0.6
_WAITING_FIT = 0.45  # what a start elsewhere must beat: higher sits out more talk
_FOUND_MARGIN = 0.1  # over the lost fit, so that the state does not flicker
_DOUBT_MARGIN = 0.15  # within this of it, other keys are tried
_HALF_TRUST_MARGIN, _TRUST_SLOPE = 0.05, 12  # the confidence falls from 0.9 to 0.1 over about 0.4 of fit
_NO_GAIN_FIT, _FIT_A_GAIN = 0.18, 3.0  # in company, where attacks never fit well, the belief's gain stands in
_OTHER_KEYS = 4
_JUST_BEGUN_SECONDS = (AGE + 4) * HOP_SECONDS  # within this of an onset, an attack may be the one before's
_SURELY_BEGUN = 1e-6  # the belief in waiting under which the opening is closed


class Recovery:
    """`fit` runs from 0 to 1. `keys` are rows of (semitones, chance). Jumps are at most `reach` quarters long."""

    def __init__(self, chain: Chain, constants: Constants, keys: Floats, beam: Beam, reach: float) -> None:
        self._chain, self._beam, self._reach = chain, beam, reach
        self.constants = constants
        likeliest = sorted(keys.tolist(), key=lambda key: -key[1])[:_OTHER_KEYS]
        self._key_costs = {int(shift): constants.key_cost - math.log(chance) for shift, chance in likeliest}
        self._searches: dict[int, JumpSearch] = {}
        self._quarters = np.ascontiguousarray(chain.steps["quarter"])
        self._first = self._origin = int(beam.counts["first"][0])
        self.attacks, self.breaks = Attacks(), Breaks()
        self.fit, self.lost = _FIRST_FIT, False

    def warm_up(self) -> None:
        """Load the kernels that only an attack would call."""
        search = JumpSearch(self._chain, self.constants)
        search.hear(self.attacks.pitches, 0)
        onsets, odds = search.propose(0, Hearing(0.0, 0.0, 0.0, 0.0), None, stopped=False)
        self._beam.plant(onsets[:0], odds[:0], 0, AGE)

    def trust(self) -> float:
        """The fit as a factor on the confidence."""
        return 1 / (1 + math.exp(_TRUST_SLOPE * (self.constants.lost_fit + _HALF_TRUST_MARGIN - self.fit)))

    def agreed(self) -> float:
        """The belief that a leap needs. Among wrong notes some place always fits a little."""
        constants = self.constants
        flailing = self.lost and not (self.breaks.opening or self.breaks.broke_off or constants.company)
        return constants.agreed_when_lost if flailing else constants.agreed

    def update(self, chances: Floats, now: Estimate, belief: Summary) -> None:
        if now.jumped:
            for search in self._searches.values():
                search.forget()
            self.fit *= 1 if self.breaks.recent else self.constants.jump_doubt
        if self.attacks.update(chances):
            self.breaks.attack(self.constants, waiting=now.onset == WAITING)
            self._hear(now, belief)
        elif now.left < 0:
            self.breaks.wait(-now.left, self.attacks.silent_frames * HOP_SECONDS)

    def _hear(self, now: Estimate, belief: Summary) -> None:
        constants, leader = self.constants, self._beam.paths[now.leader]
        shift, strength = int(leader["shift"]), min(float(self.attacks.pitches.max()), 1.0)
        key_in_doubt = self.breaks.opening or self.fit < constants.lost_fit + _DOUBT_MARGIN
        key_costs = (self._key_costs if key_in_doubt and not constants.company else {}) | {shift: 0.0}
        self._searches = {key: self._searches.get(key) or JumpSearch(self._chain, constants) for key in key_costs}
        for key, search in self._searches.items():
            search.hear(self.attacks.pitches, key)
        fit = self._judge(now, self._searches[shift], strength, belief)
        freedom = 1.0 if self.lost else self.breaks.freedom(constants)
        cost = constants.jump_cost + freedom * (constants.pause_jump_cost - constants.jump_cost)
        interval, within = math.log(self.attacks.gap) - float(leader["home"]), self._within()
        for key, search in self._searches.items():
            heard = Hearing(fit, interval, cost + key_costs[key], strength)
            onsets, odds = search.propose(self._origin, heard, within, stopped=self.breaks.stopped)
            if len(onsets):
                self._beam.plant(onsets, odds, key, AGE)

    def _judge(self, now: Estimate, search: JumpSearch, strength: float, belief: Summary) -> float:
        """Returns this attack's fit to the followed place."""
        constants = self.constants
        if now.onset == WAITING:
            self.fit, self.lost, self._origin = _FIRST_FIT, False, self._first
            return max(search.fit(self._first, self._first), _WAITING_FIT)
        fit = search.fit(now.onset - (now.age < _JUST_BEGUN_SECONDS), now.onset + 1)
        if self._chain.steps["trilled"][max(now.onset - 1, 0) : now.onset + 1].any():
            fit = max(fit, _FIRST_FIT)
        lasting = min(_NO_GAIN_FIT + _FIT_A_GAIN * float(belief["gain"]), 1.0) if constants.company else fit
        self.fit += constants.fit_rate * strength * (lasting - self.fit)
        self.lost = self.fit < constants.lost_fit + _FOUND_MARGIN * self.lost
        if not self.breaks.opening:
            if belief["waiting"] < _SURELY_BEGUN:
                self._beam.close_opening()
            if not (self.lost or self.breaks.finding):
                self._origin = now.onset
        return fit

    def _within(self) -> range | None:
        if self._reach == math.inf:
            return None
        here = self._quarters[self._origin]
        return range(*np.searchsorted(self._quarters, [here - self._reach, here + self._reach]))
