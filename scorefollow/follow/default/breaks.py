"""How free the player is to have gone elsewhere. They may start anywhere, and restart anywhere after a stop."""

import math

from scorefollow.follow.default.constants import Constants

_STOP_SECONDS = 0.6  # overdue by this, a player has stopped
_SILENCE_SECONDS = 0.3  # and silent for this, they have broken off
_SLIGHT = 0.2  # a shallower break is none
# Attacks:
_OPENING = 12  # during which the start and the key are in doubt
_RESTARTING = 2  # after a break, any of which may be the first at a new place
_FINDING = 4  # that it takes to find that place
_SETTLING = 8  # and to be sure of it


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
