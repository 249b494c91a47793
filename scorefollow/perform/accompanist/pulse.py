"""The accompanist's own sense of time, which the soloist's onsets correct in phase and in tempo.

A soloist who listens slows down for an accompanist who is late, and the pair would slow without end. So notes go
early by as much as they have been late, and earlier still while the tempo sags below where it began.
"""

import math

_SURPRISE_SECONDS = 0.25  # an onset this far from where it was expected resets the phase
_SETTLING_SECONDS = 4.0  # the tempo of this opening stretch is home
_RECENT_SECONDS = 5.0
_SAG = 0.06  # log of the stretch above home at which the accompanist pushes
_MOST_LEAD_SECONDS = 0.03


class Pulse:
    """Maps seconds at the marked tempo to the input's clock. `stretch` is seconds played a marked second."""

    def __init__(self, tightness: float) -> None:
        self.tightness = tightness
        self.stretch = 1.0
        self._time = self._seconds = self._expected = self._played = 0.0
        self._recent = self._home = 0.0  # logarithms of the stretch
        self._lead, self._lateness = _MOST_LEAD_SECONDS / 2, 0.0

    def time_of(self, seconds: float) -> float:
        return self._time + (seconds - self._seconds) * self.stretch

    def place(self, time: float, seconds: float, stretch: float) -> None:
        self._time = self._expected = time
        self._seconds, self.stretch = seconds, stretch

    def cross(self, time: float, seconds: float, stretch: float) -> None:
        """The soloist has just reached `seconds`, at that stretch."""
        span = min(max(seconds - self._seconds, 0.0) * self.stretch, 1.0)
        self._expected, self._seconds = self.time_of(seconds), seconds
        self.refine(time)
        self._played += span
        if self._played < _SETTLING_SECONDS:
            self._recent = self._home = math.log(stretch)
        self._recent += span / _RECENT_SECONDS * (math.log(stretch) - self._recent)
        if self._recent < self._home or self._lateness < -0.035:  # a tempo that the soloist keeps against us is meant
            self._home += span / _RECENT_SECONDS / 2 * (self._recent - self._home)
        rate = 2 / (self._played + 1e-3) + 0.3 + 6 * self.tightness**2
        self.stretch += (1 - math.exp(-rate * span)) * (stretch - self.stretch)

    def refine(self, time: float) -> None:
        """That is when the last onset crossed really sounded."""
        error = time - self._expected
        self._time = self._expected + error * (1.0 if abs(error) > _SURPRISE_SECONDS else 0.3 + 0.7 * self.tightness)

    def learn(self, late_seconds: float) -> None:
        """A chord sounded this long after the soloist's note."""
        late = min(max(late_seconds, -0.06), 0.06)
        self._lateness += 0.2 * (late - self._lateness)
        self._lead = min(max(self._lead + 0.05 * late, 0.0), _MOST_LEAD_SECONDS)

    @property
    def dragging(self) -> bool:
        """The tempo sags, and waiting for the soloist may be the cause."""
        return self._recent - self._home > _SAG and self.lead >= _MOST_LEAD_SECONDS and self._lateness > -0.025

    @property
    def lead(self) -> float:
        """Seconds by which a predicted note goes early."""
        return self._lead + min(max(self._recent - self._home - _SAG, 0.0), _MOST_LEAD_SECONDS)
