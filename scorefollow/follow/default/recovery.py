"""Judging whether the attacks fit the followed place, and putting the player's likely moves to the two searches."""

import math
from collections import deque

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats
from scorefollow.follow.default.attacks import AGE, Attacks
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.jumps import Hearing, JumpSearch
from scorefollow.follow.default.moves import Moves
from scorefollow.follow.default.paths import OPENING, WAITING
from scorefollow.follow.default.reading import Reading
from scorefollow.follow.default.slow.belief import CONVINCING_GAIN, Belief
from scorefollow.follow.default.slow.places import Places

# Fits run from 0 to 1.
_FIRST_FIT, _CLEAR_FIT = 0.6, 0.7  # where attacks usually fit worse than the second, each says less
_WAITING_FIT = 0.45  # what a start elsewhere must beat: higher sits out more talk
_LOST_FIT, _FOUND_FIT, _DOUBTFUL_FIT = 0.3, 0.4, 0.45  # under the last, other keys are tried
_FIT_RATE, _USUAL_RATE = 0.15, 0.03  # an attack
_HALF_TRUST_FIT, _TRUST_SLOPE = 0.35, 12  # the confidence falls from 0.9 to 0.1 over about 0.4 of fit
_NO_GAIN_FIT, _FIT_A_GAIN = 0.18, 3.0  # in company, where attacks never fit well, the belief's gain stands in
_JUST_BEGUN_SECONDS = (AGE + 4) * HOP_SECONDS  # within this of an onset, an attack may be the one before's

_LATE_KEPT = 0.85  # an attack: a stop bears on the next few, since any may be the first at the new place
_CREDIT_POWER = 0.6  # of a landing's chance: lower shows a far jump sooner, and more wrong ones
_AFTER_A_START = 0.01  # the credit left to a start elsewhere, once the first notes have fitted
_GONE_ON = 2  # the steps after which a jump is learned
_SAME_FRAMES, _SAME_STEPS = 30, 4  # within which two jumps are one
_OFFERED, _STRIDES = 16, 1.22074 ** -np.arange(1, 4)  # multiples of these cover three dimensions most evenly


class Recovery:
    """`keys` are rows of (semitones, chance)."""

    def __init__(self, chain: Chain, moves: Moves, keys: Floats, beam: Beam, belief: Belief) -> None:
        self._moves, self._keys, self._beam, self._belief = moves, keys, beam, belief
        self._trilled = chain.steps["trilled"]
        self._first = self._origin = int(beam.counts["first"][0])
        self.attacks, self._search = Attacks(), JumpSearch(chain, keys, beam.search.parameters)
        self._past: deque[tuple[int, float, float]] = deque(maxlen=32)  # each attack's frame, chance of a jump, stop
        self._overdue = self._silence = self._late = 0.0  # seconds
        self._due, self._drawn = float(belief.summary["lead"]), 0  # the place where the player should be by now
        self._learned: deque[tuple[int, int]] = deque(maxlen=8)  # each jump's frame and landing
        self._followed = 0  # attacks since the start
        self.fit, self._usual_fit, self.lost = _FIRST_FIT, _CLEAR_FIT, False

    @property
    def under_way(self) -> bool:
        """More attacks have been followed than a cough or a false start might pass for."""
        return self._followed >= OPENING

    def trust(self) -> float:
        """The fit as a factor on the confidence."""
        return 1 / (1 + math.exp(_TRUST_SLOPE * (_HALF_TRUST_FIT - self.fit)))

    def update(self, chances: Floats, now: Reading, *, in_company: bool) -> None:
        if self.attacks.update(chances):
            self.hear(now, in_company=in_company)
        elif now.left < 0:
            self._overdue = max(self._overdue, -now.left)
            self._silence = max(self._silence, self.attacks.silent_frames * HOP_SECONDS)

    def hear(self, now: Reading, *, in_company: bool) -> None:
        """Take the latest attack."""
        self._learn(now)
        self._propose(now, self._judge(now, in_company=in_company))
        self._overdue = self._silence = 0.0

    def _learn(self, now: Reading) -> None:
        """A jump counts once the followed path has gone on from it. So does its twin, if that proves to be the one."""
        leader = self._beam.paths[now.leader]
        step, origin, landing, landed = (int(leader[name]) for name in ("step", "origin", "landing", "landed"))
        self._moves.went_on()
        known = any(abs(landed - at) < _SAME_FRAMES and abs(landing - to) <= _SAME_STEPS for at, to in self._learned)
        if landed and not known and step - landing >= _GONE_ON and now.certainty > 0.5:
            self._learned.append((landed, landing))
            stop = max((stop for frame, _, stop in self._past if abs(frame - landed) < _SAME_FRAMES), default=0.0)
            self._moves.jumped(origin, landing, stop)

    def _judge(self, now: Reading, *, in_company: bool) -> float:
        """Returns this attack's fit to the followed place."""
        pitches, shift, belief = self.attacks.pitches, self._beam.paths["shift"][now.leader], self._belief.summary
        if now.step == WAITING:
            self.fit, self.lost, self._origin, self._followed = _FIRST_FIT, False, self._first, 0
            return max(self._search.fit(pitches, shift, self._first, self._first + 1), _WAITING_FIT)
        self._followed += 1
        fit = self._search.fit(pitches, shift, now.step - (now.age < _JUST_BEGUN_SECONDS), now.step + 2)
        if self._trilled[max(now.step - 1, 0) : now.step + 1].any():
            fit = max(fit, _FIRST_FIT)
        doubt = math.exp(-self._moves.parameters.entry_weight * max(fit - _FIRST_FIT, 0.0))
        belief["waiting"] *= doubt
        if self._followed <= OPENING and 0 <= now.step - self._first < OPENING:  # nor is the start likely elsewhere
            self._beam.paths["credit"] *= doubt
        lasting = min(_NO_GAIN_FIT + _FIT_A_GAIN * float(belief["gain"]), 1.0) if in_company else fit
        self.fit += _FIT_RATE * min(float(pitches.max()), 1.0) * (lasting - self.fit)
        self._usual_fit += _USUAL_RATE * (fit - self._usual_fit)
        self.lost = self.fit < (_FOUND_FIT if self.lost else _LOST_FIT)
        self._origin = self._origin if self.lost else now.step
        return fit

    def _propose(self, now: Reading, fit: float) -> None:
        moves, leader, pitches = self._moves, self._beam.paths[now.leader], self.attacks.pitches
        given, stop, opening = moves.parameters, moves.stop(self._overdue, self._silence), not self.under_way
        unbegun = 1.0 if self._followed <= 1 else float(self._belief.summary["before_entry"])
        chance = max(moves.chance(max(stop, given.lost_depth * self.lost)), given.jump_opening * unbegun)
        self._past.appendleft((int(self._beam.counts["frame"][0]) - AGE, chance, stop))
        self._late = 0.0 if opening else max(self._overdue, _LATE_KEPT * self._late)
        landings = moves.landings(self._origin, self._late, lost=self.lost)
        clarity = min(float(pitches.max()), 1.0) * min(max((self._usual_fit / _CLEAR_FIT) ** 2, 0.4), 1.0)
        interval = math.log(max(self.attacks.gap, 1)) - float(leader["home"])
        heard = Hearing(pitches, given.match_weight * clarity, fit, interval, np.log(landings) + math.log(chance))
        any_key = opening or self.fit < _DOUBTFUL_FIT
        found = self._search.propose(heard, self._origin, int(leader["shift"]), any_key=any_key)
        found["landed"], chances, _ = np.array(self._past)[np.minimum(found["length"], len(self._past) - 1)].T
        found["landing"] = np.maximum(found["step"] - found["length"], 0)
        found["credit"] = chances * landings[found["landing"]] ** _CREDIT_POWER * (not self.lost)
        found["credit"][found["length"] >= self._followed - 1] *= max(unbegun, _AFTER_A_START)
        self._beam.plant(found, self._origin)

    def offer(self, places: Places, music: float) -> None:
        """At each of the belief's updates. Where attacks say too little, it tries landings for itself."""
        belief, weight = self._belief.summary, self._moves.parameters.offer * music
        if belief["gain"] > CONVINCING_GAIN:
            self._due, self._keys = float(belief["place"]), np.array([(belief["shift"], 1.0)])
        self._due += music * math.exp(-belief["home"])
        if weight and belief["gain"] < CONVINCING_GAIN / 2 and self.under_way:
            where, when, key = (self._drawn + np.arange(_OFFERED)) * _STRIDES[:, None] % 1
            self._drawn += _OFFERED
            origin = max(places.step[min(int(self._due), len(places.step) - 1)], 0)
            landings, keys = self._moves.landings(origin, 0.0, lost=True).cumsum(), self._keys[:, 1].cumsum()
            steps, shifts = np.searchsorted(landings, where * landings[-1]), np.searchsorted(keys, key * keys[-1])
            at = places.first[steps] + when * (places.end[steps] - places.first[steps])
            self._belief.offer(at.astype(int), self._keys[shifts, 0].astype(int), weight, belief["home"])
