"""Where a player goes next, other than on: how likely a jump is at an attack, and where it lands.

A jump is likelier after a stop, and from a player who has lately jumped. It lands where they began before, or
near where they are: mostly behind, at a bar or a phrase, and with the same hands.
"""

import math

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.parameters import Parameters

_SILENCE_SECONDS, _RINGING = 0.3, 0.6  # silent for this, a player has broken off. Else it is that much of a stop
_PRACTICE_RESTARTS = 1.5  # after which a run is half a drill
_CONCERT_ATTACKS = 200  # after so many with no jump, one becomes ever less likely
_KEPT = math.exp(-1 / 160)  # an attack: of what was learned
_UNSTOPPED = 0.2  # what a jump with no stop counts for, since it may be the follower correcting itself

_ABOUT = np.array([1, 1, 1, 2, 18, 3, 2, 1, 1]) / 30  # the steps about an earlier start at which the next may be
_MOST_STARTS, _START_KEPT, _FADED = 8, 0.7, 0.01  # the second is at each jump
_SLIP, _SKIP = 4, 16  # steps ahead within which a jump only leaves notes out, and from which it leaves a passage out
_SLIP_QUARTERS, _UNPROMISED = 16, 1e-8  # further than this, what a promise not to jump leaves of the chance
_OTHER_HANDS = 0.05
_RESTART_SECONDS = 0.65  # overdue by more, a player goes back; by less, they are playing on
_RESTART_AHEAD, _SKIP_AHEAD, _SKIP_POWER = 0.06, 5.0, 1.1  # the odds of ahead for each, and a skip's `reach_power`


class Moves:
    def __init__(self, chain: Chain, parameters: Parameters, first: int, *, jumps: bool = True) -> None:
        """Without `jumps` the player has promised a concert: a stop is a pause, and only the lost are sought afar."""
        self._chain, self._jumps = chain, jumps
        self._whole, self._hands, self._quarters = (chain.steps[field].copy() for field in ("whole", "hand", "quarter"))
        self._starts = {first: 1.0}  # where the player has begun, and how much each still counts
        self._restarts, self._steady = 0.0, 0.0  # the jumps of late, and the attacks since the last
        self.expect(parameters)

    def expect(self, parameters: Parameters) -> None:
        """Take another kind of player's odds, and keep what was learned."""
        self.parameters, steps = parameters, self._chain.steps
        accents = parameters.bar_odds ** steps["downbeat"] * parameters.phrase_odds ** steps["phrase"]
        self._accents = (accents * np.where(self._hands == np.arange(3)[:, None], 1, _OTHER_HANDS)).astype(np.float32)
        ahead = np.arange(-self._chain.length, self._chain.length + 1)
        away, far = np.log1p(abs(ahead) / parameters.reach), ahead > _SLIP
        self._skipping = (math.log(_SKIP_AHEAD) * (ahead > _SKIP) - _SKIP_POWER * away).astype(np.float32)
        self._restarting = (math.log(_RESTART_AHEAD) * far - parameters.reach_power * away).astype(np.float32)

    @property
    def practising(self) -> float:
        """From 0 in a concert towards 1 in a drill."""
        return self._restarts / (self._restarts + _PRACTICE_RESTARTS)

    def stop(self, overdue: float, silence: float) -> float:
        """How much of a stop it is, from 0 to 1, to be so many seconds late and to have been silent for so many."""
        late = 1 - math.exp(-((overdue / self.parameters.stop_seconds) ** 2))
        return self._jumps * late * (_RINGING + (1 - _RINGING) * min(silence / _SILENCE_SECONDS, 1.0))

    def chance(self, stop: float) -> float:
        """Of a jump at an attack after that much of a stop."""
        given, drill = self.parameters, self.practising
        running = given.jump_running ** (1 - drill) * given.drill_running**drill
        stopped = given.jump_stopped ** (1 - drill) * given.drill_stopped**drill
        return float(running ** (1 - stop) * stopped**stop) / (1 + (self._steady / _CONCERT_ATTACKS) ** 4)

    def landings(self, origin: int, overdue: float, *, lost: bool = False) -> Floats:
        """Each step's share of the jumps from `origin`, at an attack that came so many seconds late.

        Who stops, or is practising, goes back a little. Who plays on in a concert more often skips ahead, and further.
        """
        on = (1 - self.practising) ** 2 / (1 + (overdue / _RESTART_SECONDS) ** 6)
        span = slice(first := self._chain.length - self._whole[origin], first + self._chain.length)
        by_distance = np.exp(on * self._skipping[span] + (1 - on) * self._restarting[span])
        chances: Floats = by_distance.take(self._whole) * self._accents[self._hands[origin]]
        total = self.parameters.novelty + sum(self._starts.values())
        chances *= self.parameters.novelty / total / chances.sum()
        for start, count in self._starts.items():
            first = start - len(_ABOUT) // 2
            about = chances[max(first, 0) : first + len(_ABOUT)]
            about += count / total * _ABOUT[max(-first, 0) :][: len(about)]
        if not (self._jumps or lost):
            chances[abs(self._quarters - self._quarters[origin]) > _SLIP_QUARTERS] *= _UNPROMISED
        return chances

    def went_on(self) -> None:
        """An attack has passed."""
        self._restarts, self._steady = self._restarts * _KEPT, min(self._steady + 1, 6 * _CONCERT_ATTACKS)
        self._starts = {start: max(count * _KEPT, _FADED) for start, count in self._starts.items()}

    def jumped(self, origin: int, landing: int, stop: float) -> None:
        if self._jumps and not -1 <= self._whole[landing] - self._whole[origin] <= _SLIP:
            counted = min(_UNSTOPPED + 2 * stop, 1.0)
            self._restarts, self._steady = self._restarts + counted, self._steady * (1 - counted)
            starts = {start: count * _START_KEPT for start, count in self._starts.items()}
            starts[landing] = starts.pop(landing, 0.0) + 1
            self._starts = dict([*starts.items()][-_MOST_STARTS:])
