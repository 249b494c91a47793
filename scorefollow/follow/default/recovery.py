"""Judging whether the attacks fit the followed place, and proposing other places and keys when they do not."""

import math

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats
from scorefollow.follow.default.attacks import AGE, Attacks
from scorefollow.follow.default.beam import WAITING, Beam
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.constants import Constants
from scorefollow.follow.default.estimate import Estimate
from scorefollow.follow.default.jumps import JumpSearch

_FIRST_FIT = 0.6
_STOP_SECONDS = 0.6  # overdue by this, a player has stopped
_SILENCE_SECONDS = 0.3
_OPENING = 12  # attacks during which the start and the key are in doubt
_OTHER_KEYS = 4


class Recovery:
    """`fit` runs from 0 to 1. `keys` are rows of (semitones, chance)."""

    def __init__(
        self, chain: Chain, constants: Constants, keys: Floats, beam: Beam, first: int, *, jumps: bool
    ) -> None:
        self._chain, self._constants, self._beam, self._may_jump = chain, constants, beam, jumps
        likeliest = sorted(keys.tolist(), key=lambda key: -key[1])[:_OTHER_KEYS]
        self._key_costs = {int(shift): constants.key_cost - math.log(chance) for shift, chance in likeliest}
        self._searches: dict[int, JumpSearch] = {}
        self._first = self._origin = first
        self.attacks = Attacks()
        self.fit, self.lost = _FIRST_FIT, False
        self._since_start = self._since_break = self._since_stop = 0
        self._overdue = self._silence = self._break = 0.0
        self._stopped = False

    def warm_up(self) -> None:
        """Load the kernels that only an attack would call."""
        search = JumpSearch(self._chain, self._constants)
        search.hear(self.attacks.pitches, 0)
        onsets, odds = search.propose(0, 0.0, 0.0, 0.0, 0.0, stopped=False)
        self._beam.plant(onsets[:0], odds[:0], 0, AGE)

    def trust(self) -> float:
        """The fit as a factor on the confidence."""
        return 1 / (1 + math.exp(12 * (self._constants.lost_fit + 0.05 - self.fit)))

    def patience(self) -> float:
        """Seconds for which a leap must be doubted: none at the opening, when lost, or after a silent stop."""
        expected = self._since_start < _OPENING or self.lost or self._since_stop < _OPENING
        return 0.0 if expected else self._constants.leap_seconds

    def update(self, chances: Floats, now: Estimate) -> None:
        if now.jumped:
            for search in self._searches.values():
                search.forget()
            self.fit *= 1 if self._since_break < 6 else self._constants.jump_doubt
        if self.attacks.update(chances):
            self._note_break(now)
            self._hear(now)
        elif now.left < 0:
            self._overdue = max(self._overdue, -now.left)
            self._silence = max(self._silence, self.attacks.silent_frames * HOP_SECONDS)

    def _note_break(self, now: Estimate) -> None:
        """A player may restart anywhere after a break: the more so the longer it was, and if it was silent."""
        silent = min(self._silence / _SILENCE_SECONDS, 1.0)
        depth = min(self._overdue / _STOP_SECONDS, 1.0) * (silent + self._constants.sounding_break * (1 - silent))
        self._since_start, self._since_break = self._since_start + 1, self._since_break + 1
        if now.onset == WAITING:
            self._since_start, self._since_break, self._break = 0, 0, 1.0
        elif depth > (self._break if self._since_break < 2 else 0.2):
            self._since_break, self._break, self._stopped = 0, depth, self._overdue > _STOP_SECONDS
        self._since_stop = 0 if depth == 1 else self._since_stop + 1
        self._stopped &= self._since_break < 8
        self._overdue = self._silence = 0.0

    def _hear(self, now: Estimate) -> None:
        constants, leader = self._constants, self._beam.paths[now.leader]
        shift, strength = int(leader["shift"]), float(self.attacks.pitches.max())
        in_doubt = self._may_jump and (self._since_start < _OPENING or self.fit < constants.lost_fit + 0.15)
        key_costs = (self._key_costs if in_doubt else {}) | {shift: 0.0}
        self._searches = {key: self._searches.get(key) or JumpSearch(self._chain, constants) for key in key_costs}
        for key, search in self._searches.items():
            search.hear(self.attacks.pitches, key)
        if now.onset == WAITING:
            fit, self._origin = max(self._searches[shift].fit(self._first, self._first), 0.45), self._first
            self.fit, self.lost = _FIRST_FIT, False
        else:
            just_begun = now.age < (AGE + 4) * HOP_SECONDS
            fit = self._searches[shift].fit(now.onset - just_begun, now.onset + 1)
            if self._chain.steps["trilled"][max(now.onset - 1, 0) : now.onset + 1].any():
                fit = max(fit, _FIRST_FIT)
            self.fit += constants.fit_rate * strength * (fit - self.fit)
            self.lost = self.fit < constants.lost_fit + 0.1 * self.lost
            if self._since_start >= _OPENING:
                self._beam.close_opening()
                self._origin = self._origin if self.lost or 0 < self._since_break < 4 else now.onset
        if not self._may_jump:
            return
        freedom = 1.0 if self.lost else self._break if self._since_break < 2 else 0.0
        freedom = max(freedom, constants.opening_freedom * (self._since_start < _OPENING))
        cost = constants.jump_cost + freedom * (constants.pause_jump_cost - constants.jump_cost)
        interval = math.log(self.attacks.gap) - leader["home"]
        for key, search in self._searches.items():
            onsets, odds = search.propose(
                self._origin, fit, interval, cost + key_costs[key], strength, stopped=self._stopped
            )
            if len(onsets):
                self._beam.plant(onsets, odds, key, AGE)
