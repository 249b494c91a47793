"""Correcting the pulse against a recording: a Kalman filter of the soloist's time and stretch at each place.

The follower's tempo is measured against the score, so a ritardando that soloist and recording both make would be
counted twice. And a chord of real players is spread, so no single onset is to be trusted. With d recorded seconds
between onsets, time' = time + d · stretch, and both wander. Where the recording takes a new tempo, the soloist may not.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from scorefollow.perform.accompanist.material import Entry
from scorefollow.perform.accompanist.pulse import SHORTEST_SPAN, SURPRISE_SECONDS, Crossing

_TIME_WANDER, _STRETCH_WANDER = 0.002, 0.003  # variances a second: more follows sooner, and is less steady
_OPENING_VARIANCE = 0.03  # of the stretch
_TIGHT_SECONDS, _LOOSE_SECONDS = 0.03, 0.18  # the doubt of an onset's time, at full tightness and at none
_OUTER_LEAD_SECONDS, _INNER_LEAD_SECONDS = 0.05, -0.04  # of the soloist before the chord: melody and bass come first
_UNSHARED, _UNSHARED_VARIANCE = 0.3, 0.5  # the share of the recording's changes of tempo that a soloist does not make
_HESITATION = 0.5  # of its interval: an onset further off than this says nothing of the tempo


class KalmanCorrection:
    """`outer` is the share of solo notes that are highest or lowest. `pace` is the recording's, at a quarter."""

    def __init__(self, entries: Sequence[Entry], outer: float, pace: Callable[[float], float]) -> None:
        self.solo_lead = _INNER_LEAD_SECONDS + outer * (_OUTER_LEAD_SECONDS - _INNER_LEAD_SECONDS)
        self._paces = {entry.seconds: pace(entry.quarter) for entry in entries}
        self._waits = {entry.seconds for entry in entries if entry.wait}
        self._gains, self._slowing = np.ones(2), 1.0

    def restart(self, stretch: float, tightness: float) -> None:
        self._covariance = np.diag([_doubt(tightness), _OPENING_VARIANCE * stretch**2])

    def cross(self, step: Crossing, played: float, tightness: float) -> float:
        d = max(step.place - step.origin, 0.0)
        move, wander = np.array([[1, d], [0, 1]]), np.array([[d**3 / 3, d**2 / 2], [d**2 / 2, d]])
        prior = move @ self._covariance @ move.T + _STRETCH_WANDER * wander + np.diag([_TIME_WANDER * d, 0])
        self._gains = prior[0] / (prior[0, 0] + _doubt(tightness))
        self._covariance = prior - np.outer(self._gains, prior[0])
        self._slowing = self._paces[step.place] / self._paces.get(step.origin, self._paces[step.place])
        self._covariance[1, 1] += _UNSHARED_VARIANCE * (step.stretch * math.log(self._slowing)) ** 2
        return step.stretch

    def corrected(self, step: Crossing, time: float, tightness: float) -> tuple[float, float]:
        """Of an onset's error, all beyond a surprise goes into the phase."""
        (phase, tempo), stretch = self._gains.tolist(), step.stretch
        if step.span and step.place not in self._waits:
            error = time + self.solo_lead - step.expected
            time = step.expected + error - (1 - phase) * min(max(error, -SURPRISE_SECONDS), SURPRISE_SECONDS)
            hesitated = abs(error) >= _HESITATION * max(step.span, SHORTEST_SPAN)
            stretch = math.sqrt(stretch * step.heard) if hesitated else stretch * math.exp(tempo * error / stretch)
        return time, stretch / self._slowing**_UNSHARED


def _doubt(tightness: float) -> float:
    return (_LOOSE_SECONDS + tightness * (_TIGHT_SECONDS - _LOOSE_SECONDS)) ** 2
