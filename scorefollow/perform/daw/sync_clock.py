"""The follower's position as something that a transport can chase."""

from collections.abc import Callable

from scorefollow.base.events import Position

Axis = Callable[[float], float]  # from quarters to the receiver's unit

_STALL_SECONDS = 0.03
_COAST_SECONDS = 0.1  # past the latest position


class SyncClock:
    """`speed` is the player's, in the axis's units a second. The sync clock runs `latency` seconds ahead."""

    def __init__(self, axis: Axis, latency: float = 0.0) -> None:
        self._axis, self._latency = axis, latency
        self.active = False
        self.time = self.speed = 0.0
        self._place = self._moved = 0.0

    def hear(self, now: Position) -> None:
        self.time, self.active = now.time, now.state == "following"
        if self.active:
            place = self._axis(now.quarter)
            self.speed = (self._axis(now.quarter + 0.01) - place) / 0.01 * now.tempo / 60
            self._moved = now.time if place != self._place else self._moved
            self._place = place

    @property
    def stalled(self) -> float:
        """Seconds for which the position has stood still, waiting for a note."""
        still = self.time - self._moved
        return still if still > _STALL_SECONDS else 0.0

    def at(self, time: float) -> float:
        coasted = 0.0 if self.stalled else min(time - self.time, _COAST_SECONDS)
        return self._place + self.speed * (coasted + self._latency)
