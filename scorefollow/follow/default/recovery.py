"""Judging whether the attacks fit the followed place, and proposing other places and keys when they do not."""

import math

import numpy as np

from scorefollow.audio.ear.network import SILENT
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import PITCHES
from scorefollow.base.compiled import Floats, Ints, kernel
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.constants import Constants
from scorefollow.follow.default.estimate import Estimate
from scorefollow.follow.default.jumps import Hearing, JumpSearch
from scorefollow.follow.default.paths import WAITING
from scorefollow.follow.default.slow.cells import Summary

AGE = 6  # frames: about how old an attack is when it is reported
_THRESHOLD = 0.4  # the ear's chance at which a pitch counts as attacked: lower admits vibrato and echoes
_SILENT_FROM = 0.4  # and its chance of silence from which a pitch no longer counts as sounding
_GATHER = 2  # frames from the first note of a chord until it is read
_APART = 5  # frames between attacks
_SAME_NOTE = 3  # frames for which a pitch must have been stale to attack again

_STOP_SECONDS = 0.6  # overdue by this, a player has stopped
_SILENCE_SECONDS = 0.3  # and silent for this, they have broken off
_SLIGHT = 0.2  # a shallower break is none
# Attacks:
_OPENING = 12  # during which the start and the key are in doubt
_RESTARTING = 2  # after a break, any of which may be the first at a new place
_FINDING = 4  # that it takes to find that place
_SETTLING = 8  # and to be sure of it

_FIRST_FIT = 0.6
_WAITING_FIT = 0.45  # what a start elsewhere must beat: higher sits out more talk
_FOUND_MARGIN = 0.1  # over the lost fit, so that the state does not flicker
_DOUBT_MARGIN = 0.15  # within this of it, other keys are tried
_HALF_TRUST_MARGIN, _TRUST_SLOPE = 0.05, 12  # the confidence falls from 0.9 to 0.1 over about 0.4 of fit
_NO_GAIN_FIT, _FIT_A_GAIN = 0.18, 3.0  # in company, where attacks never fit well, the belief's gain stands in
_OTHER_KEYS = 4
_JUST_BEGUN_SECONDS = (AGE + 4) * HOP_SECONDS  # within this of an onset, an attack may be the one before's
_SURELY_BEGUN = 1e-6  # the belief in waiting under which the opening is closed


class Attacks:
    """`pitches` holds each pitch's chance of belonging to the latest attack."""

    def __init__(self) -> None:
        self.pitches = np.zeros(PITCHES, np.float32)
        self._last_fresh = np.full(PITCHES, -_SAME_NOTE - 1)
        self._frame = self._due = 0
        self._last = self.last_sound = -(10**6)
        self.gap = 0  # frames between the last two attacks

    def update(self, chances: Floats) -> bool:
        """Whether there is a new attack."""
        self._frame += 1
        fresh, sounding = _scan(chances, self._frame, self._last_fresh, self._frame == self._due, self.pitches)
        if sounding:
            self.last_sound = self._frame
        if self._frame == self._due:
            self.gap, self._last = self._frame - self._last, self._frame
            return True
        if fresh and self._frame > self._due:
            self._due = max(self._frame + _GATHER, self._last + _APART)
        return False

    @property
    def just_heard(self) -> bool:
        return self._frame == self._last

    @property
    def silent_frames(self) -> int:
        return self._frame - self.last_sound


@kernel
def _scan(chances: Floats, frame: int, last_fresh: Ints, read: bool, pitches: Floats) -> tuple[bool, bool]:
    fresh = sounding = False
    for pitch in range(PITCHES):
        row = chances[:, pitch]
        sounding |= row[SILENT] < _SILENT_FROM
        if row[2] + row[3] > _THRESHOLD:
            fresh |= frame - last_fresh[pitch] > _SAME_NOTE
            last_fresh[pitch] = frame
        if read:
            pitches[pitch] = row[0] + row[1] + row[2] + row[3]
    return fresh, sounding


class Breaks:
    """Counts attacks since the start and since the last break. A break's depth runs from 0 to 1."""

    def __init__(self) -> None:
        self._since_start = self._since_break = 0
        self._overdue = self._silence = self._depth = 0.0
        self.stopped = False  # the last break was a stop, and is recent

    def wait(self, overdue: float, silence: float) -> None:
        """The next note is that many seconds late, and nothing has sounded for that many."""
        self._overdue, self._silence = max(self._overdue, overdue), max(self._silence, silence)

    def attack(self, constants: Constants, *, waiting: bool) -> None:
        silent = min(self._silence / _SILENCE_SECONDS, 1.0)
        depth = min(self._overdue / _STOP_SECONDS, 1.0) * (silent + constants.sounding_break * (1 - silent))
        self._since_start, self._since_break = self._since_start + 1, self._since_break + 1
        if waiting:
            self._since_start, self._since_break, self._depth = 0, 0, 1.0
        elif depth > (self._depth if self._since_break < _RESTARTING else _SLIGHT):
            self._since_break, self._depth, self.stopped = 0, depth, self._overdue > _STOP_SECONDS
        self.stopped &= self.recent
        self._overdue = self._silence = 0.0

    @property
    def opening(self) -> bool:
        return self._since_start < _OPENING

    @property
    def recent(self) -> bool:
        return self._since_break < _SETTLING

    @property
    def broke_off(self) -> bool:
        """The last break was a silent stop."""
        return self._depth == 1 and self.stopped

    @property
    def finding(self) -> bool:
        """The followed place is not to be trusted yet."""
        return 0 < self._since_break < _FINDING

    def freedom(self, constants: Constants) -> float:
        """Of jumping at this attack: 0 in mid-phrase, and 1 after a pause."""
        return max(self._depth * (self._since_break < _RESTARTING), constants.opening_freedom * self.opening)

    def suggestion(self, constants: Constants, dissent: float) -> float:
        """The weight that the slow belief gives to the beam's paths, which have held out against it for so long."""
        weight = constants.opening_suggestion
        if not self.opening:
            ratio = constants.stop_suggestion / constants.suggestion
            weight = constants.suggestion * ratio ** (self._depth * self.recent)
        return math.exp(min(math.log(weight) + constants.dissent_rate * dissent, 0.0))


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
