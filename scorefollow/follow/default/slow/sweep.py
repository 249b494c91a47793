"""Finding a player again in company, where attacks say too little for the search of the whole score."""

import math

import numpy as np

from scorefollow.follow.default.slow.belief import Belief
from scorefollow.follow.default.slow.surprise import Heard

_UNFITTING = 0.03  # the belief's gain under which its place may be wrong
_PATIENCE = 20  # updates of music that do not fit, before other places are tried
_FIRST_UPDATES = 60  # the gain starts from nothing, and means little until then
_TRIED = 24  # places an update
_WEIGHT = 1e-4  # of each: higher finds the player sooner, and leaps to an identical passage in a bad patch
_NEAR = 200  # places from where the player should be by now, at which that weight is a quarter
_STRIDE = (math.sqrt(5) - 1) / 2  # of the score: the golden ratio covers it most evenly


class Sweep:
    """While the music does not fit, it offers the belief places all over a score of `length` places."""

    def __init__(self, belief: Belief, length: int, heard: Heard) -> None:
        self._belief, self._length, self._levels = belief, length, heard.levels[0]
        self._shift, self._expected = int(belief.summary["shift"]), float(belief.summary["lead"])
        self._unfitting, self._tried = 0.0, 0

    def transpose(self, semitones: int) -> None:
        self._shift += semitones

    def update(self) -> None:
        summary, music = self._belief.summary, float(self._levels["music"])
        if summary["gain"] > self._belief.cells.constants["convincing_gain"][0]:
            self._shift, self._expected = int(summary["shift"]), float(summary["place"])
        self._expected += music * math.exp(-summary["home"])
        self._unfitting = self._unfitting + music if summary["gain"] < _UNFITTING else 0.0
        if self._unfitting > _PATIENCE and self._levels["sounded"] > _FIRST_UPDATES:
            places = ((self._tried + np.arange(_TRIED)) * _STRIDE % 1 * self._length).astype(np.int64)
            self._tried += _TRIED
            self._belief.offer(places, self._shift, _WEIGHT * music / (1 + abs(places - self._expected) / _NEAR) ** 2)
