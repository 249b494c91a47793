"""Guessing the key signatures of bare pitches, and the keys between them by which the notes are spelt."""

import numpy as np

from scorefollow.base.compiled import Floats, Ints
from scorefollow.web.engraving.spelling import nearest

# How often each degree sounds in a passage, from Temperley's count of the Kostka-Payne corpus (Music and Probability)
_MAJOR = 0.748, 0.060, 0.488, 0.082, 0.670, 0.460, 0.096, 0.715, 0.104, 0.366, 0.057, 0.400
_MINOR = 0.712, 0.084, 0.474, 0.618, 0.049, 0.460, 0.105, 0.747, 0.404, 0.067, 0.133, 0.330
_FIFTHS = np.arange(-6, 6)
_SHARES = np.array([np.roll(mode, 7 * f + tonic) for mode, tonic in ((_MAJOR, 0), (_MINOR, 9)) for f in _FIFTHS])
_COSTS = -np.log(_SHARES / _SHARES.sum(axis=1, keepdims=True))  # (major and then minor keys, pitch classes)
_NEW_SIGNATURE = 6.0  # a bar in a foreign key costs about 0.5: less would give a sonata's second theme its own
_NEW_KEY = 0.3
_HOME = 0.25  # of a piece's bars: its first and last count as that many more, since pieces begin and end at home
_MISFIT = 0.12  # for each bar, by which stated signatures may be worse than guessed ones before they are doubted
_MIDDLES = 2.4, 3.4  # of the twelve names, from the signature: C major has E flat to G sharp, A minor B flat to D sharp


def cheapest_path(costs: Floats, change: float) -> Ints:
    """A column for each row of `costs`, where going from one to another costs `change` (Viterbi)."""
    totals = np.empty_like(costs)
    totals[0] = costs[0]
    for n in range(1, len(costs)):
        totals[n] = costs[n] + np.minimum(totals[n - 1], totals[n - 1].min() + change)
    path = totals.argmin(axis=1)
    for n in reversed(range(len(costs) - 1)):
        if totals[n, path[n + 1]] <= totals[n, path[n]] + change:
            path[n] = path[n + 1]
    return path


def find_keys(counts: Floats, stated: list[int | None]) -> tuple[list[int], list[float]]:
    """From (bars, 12) counts of pitch classes: each bar's signature, and the middle of its names in the row of fifths.

    Many programs state C major whatever the key, so `stated` signatures hold only if they fit the notes.
    """
    costs = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1) @ _COSTS.T
    either = np.minimum(costs[:, :12], costs[:, 12:])
    weighted, sounding = costs.copy(), np.flatnonzero(counts.any(axis=1))
    for ends in (sounding[:4], sounding[-4:]):
        weighted[ends] *= 1 + _HOME * min(len(sounding), 64) / 4
    signatures = [int(fifths) for fifths in _FIFTHS[cheapest_path(weighted, _NEW_SIGNATURE) % 12]]

    def cost(found: list[int]) -> float:
        return float(either[np.arange(len(found)), (np.array(found) + 6) % 12].mean())

    if any(stated) and cost(given := [fifths or 0 for fifths in stated]) < cost(signatures) + _MISFIT:
        signatures = given
    keys = zip(cheapest_path(costs, _NEW_KEY).tolist(), signatures, strict=True)
    return signatures, [nearest(7 * int(_FIFTHS[key % 12]), home + 0.5) + _MIDDLES[key // 12] for key, home in keys]
