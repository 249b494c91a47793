"""The soloist's pace against the recording's.

The follower's tempo is measured against the score, so a ritardando that both make would be counted twice.
"""

import math

from scorefollow.events import Position
from scorefollow.perform.accompanist.entries import Entry

_MEMORY_SECONDS = 1.5  # longer is steadier, and takes up a new tempo later
_MOST_SURPRISE = 0.3  # log of an interval over its expected length: more is a fermata that only one of them makes
_PAUSE = 1.0  # and more than this is a stop or a jump, which says nothing


class Pace:
    """A `Gauge` for the timekeeper. It begins with the follower's tempo, and then goes by the onsets."""

    def __init__(self) -> None:
        self._last: tuple[float, Entry] | None = None
        self._stretch = self._heard_seconds = 0.0  # the first is a logarithm

    def __call__(self, entry: Entry, now: Position) -> float:
        time = now.time - max(now.quarter - entry.quarter, 0.0) * 60 / now.tempo
        (then, last), self._last = self._last or (time, entry), (time, entry)
        if not self._heard_seconds:
            self._stretch = math.log(entry.tempo / now.tempo)
        if time > then and entry.seconds > last.seconds and not entry.wait:
            surprise = math.log((time - then) / (entry.seconds - last.seconds)) - self._stretch
            if abs(surprise) < _PAUSE:
                self._heard_seconds += time - then
                share = max(1 - math.exp((then - time) / _MEMORY_SECONDS), (time - then) / self._heard_seconds / 2)
                self._stretch += share * min(max(surprise, -_MOST_SURPRISE), _MOST_SURPRISE)
        return math.exp(self._stretch)
