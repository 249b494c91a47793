"""Learning a basis for each state by alternating non-negative least squares (2015 paper, algorithm 1).

One state sounds in each frame, and every other gain is zero and stays zero. So each frame has one gain, and
each basis is fitted to its own frames only.
"""

import numpy as np

from scorefollow.base.compiled import Floats, Ints

ITERATIONS = 5


def gains(frames: Floats, bases: Floats, beta: float) -> Floats:
    """Eq. 4, for each row of `frames` against the same row of `bases`."""
    powered = bases ** (beta - 1)
    return (frames * powered).sum(axis=-1) / (powered * bases).sum(axis=-1)


class BasisLearner:
    """Takes frames piece by piece. It keeps only the two sums of eq. 5, so memory does not grow with the audio."""

    def __init__(self, states: int, bins: int, beta: float) -> None:
        self._beta = beta
        self._numerators = np.zeros((states, bins), np.float32)
        self._denominators = np.zeros((states, 1), np.float32)

    def learn(self, frames: Floats, states: Ints) -> None:
        """`frames` is (frames, bins) and positive; `states` says which state sounds in each."""
        order = np.argsort(states, kind="stable")
        frames = frames[order]
        present, firsts, rows = np.unique(states[order], return_index=True, return_inverse=True)
        gain = np.ones((len(frames), 1), np.float32)
        for _ in range(ITERATIONS):
            numerators = self._numerators[present] + np.add.reduceat(frames * gain ** (self._beta - 1), firsts)
            denominators = self._denominators[present] + np.add.reduceat(gain**self._beta, firsts)
            gain = gains(frames, (numerators / denominators)[rows], self._beta)[:, None]
        self._numerators[present], self._denominators[present] = numerators, denominators

    def bases(self) -> Floats:
        """(states, bins). A state that was never heard gets a flat basis."""
        heard = self._denominators > 0
        return np.divide(self._numerators, self._denominators, out=np.ones_like(self._numerators), where=heard)
