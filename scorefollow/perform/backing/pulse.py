"""The pulse against a recording: a Kalman filter of the soloist's time and stretch at each place.

The follower's tempo is measured against the score, so a ritardando that soloist and recording both make would be
counted twice. And a chord of real players is spread, so no single onset is to be trusted. With d recorded seconds
between onsets, time' = time + d · stretch, and both wander. Where the recording takes a new tempo, the soloist may not.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from scorefollow.perform.accompanist.material import Entry
from scorefollow.perform.accompanist.pulse import Manner, Pulse

_TIME_WANDER, _STRETCH_WANDER = 0.002, 0.003  # variances a second: more follows sooner, and is less steady
_OPENING_VARIANCE = 0.03  # of the stretch
_TIGHT_SECONDS, _LOOSE_SECONDS = 0.03, 0.18  # the doubt of an onset's time, at full tightness and at none
_OUTER_LEAD_SECONDS, _INNER_LEAD_SECONDS = 0.05, -0.04  # of the soloist before the chord: melody and bass come first
_UNSHARED, _UNSHARED_VARIANCE = 0.3, 0.5  # the share of the recording's changes of tempo that a soloist does not make
_SURPRISE_SECONDS = 0.25  # of an onset's error, all beyond this goes into the phase
_HESITATION = 0.5  # of its interval: an onset further off than this says nothing of the tempo
_SHORTEST_SPAN, _LONGEST_SPAN = 0.5, 1.0  # seconds, as in `Pulse`


class RecordedPulse(Pulse):
    """`outer` is the share of solo notes that are highest or lowest. `pace` is the recording's, at a quarter."""

    def __init__(
        self, entries: Sequence[Entry], outer: float, pace: Callable[[float], float], tightness: float, manner: Manner
    ) -> None:
        super().__init__(tightness, manner)
        self._solo_lead = _INNER_LEAD_SECONDS + outer * (_OUTER_LEAD_SECONDS - _INNER_LEAD_SECONDS)
        self._paces = {entry.seconds: pace(entry.quarter) for entry in entries}
        self._waits = {entry.seconds for entry in entries if entry.wait}
        self._lead, self._gains, self._followed, self._slowing = 0.0, np.ones(2), 1.0, 1.0
        self.set_tempo(1.0)

    def set_tempo(self, stretch: float) -> None:
        super().set_tempo(stretch)
        self._covariance = np.diag([self._doubt, _OPENING_VARIANCE * stretch**2])

    def cross(self, time: float, seconds: float, stretch: float, phrase: float) -> None:
        d = max(seconds - self._seconds, 0.0)
        step, wander = np.array([[1, d], [0, 1]]), np.array([[d**3 / 3, d**2 / 2], [d**2 / 2, d]])
        prior = step @ self._covariance @ step.T + _STRETCH_WANDER * wander + np.diag([_TIME_WANDER * d, 0])
        self._gains = prior[0] / (prior[0, 0] + self._doubt)
        self._covariance = prior - np.outer(self._gains, prior[0])
        self._slowing = self._paces[seconds] / self._paces.get(self._seconds, self._paces[seconds])
        self._covariance[1, 1] += _UNSHARED_VARIANCE * (self.stretch * math.log(self._slowing)) ** 2
        self._span, self._uncorrected, self._followed = d * self.stretch, self.stretch, stretch
        self._expected, self._seconds = self.time_of(seconds), seconds
        self._reach, span = min(self._manner.rubato_seconds, phrase), min(self._span, _LONGEST_SPAN)
        self._played += span
        self._watch_sag(math.log(self.stretch), span)
        self.refine(time - self._solo_lead)  # until the onset's own time is known
        self._remember(span)

    def refine(self, time: float) -> None:
        error = time + self._solo_lead - self._expected
        if not self._span:
            self._time = time
            return
        (phase, tempo), stretch = self._gains.tolist(), self._uncorrected
        if self._seconds in self._waits:
            self._time = time
        else:
            self._time = self._expected + error - (1 - phase) * min(max(error, -_SURPRISE_SECONDS), _SURPRISE_SECONDS)
            hesitated = abs(error) >= _HESITATION * max(self._span, _SHORTEST_SPAN)
            stretch = math.sqrt(stretch * self._followed) if hesitated else stretch * math.exp(tempo * error / stretch)
        self.stretch = stretch / self._slowing**_UNSHARED

    def learn(self, late_seconds: float) -> None:
        """Its chords go early only while the tempo sags."""
        super().learn(late_seconds)
        self._lead = 0.0

    @property
    def _doubt(self) -> float:
        return (_LOOSE_SECONDS + self.tightness * (_TIGHT_SECONDS - _LOOSE_SECONDS)) ** 2
