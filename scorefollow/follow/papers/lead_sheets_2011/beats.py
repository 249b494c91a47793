"""Beat tracking by dynamic programming (Ellis, 2007), as the 2011 paper uses it."""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints, kernel

_USUAL_SECONDS = 0.5
_OCTAVES = 1.0  # the width of the preference for that period
_TIGHTNESS = 200.0


def period(onsets: Floats, tempo: float | None = None) -> float:
    """In frames: the peak of the onset strength's autocorrelation, under a log-Gaussian weight."""
    lags = np.arange(round(0.2 / HOP_SECONDS), round(1.5 / HOP_SECONDS))
    correlation = np.array([onsets[lag:] @ onsets[: max(len(onsets) - lag, 0)] for lag in lags])
    octaves = np.log2(lags * HOP_SECONDS / (60 / tempo if tempo else _USUAL_SECONDS))
    return float(lags[np.argmax(correlation * np.exp(-0.5 * (octaves / (0.1 if tempo else _OCTAVES)) ** 2))])


def track_beats(strength: Floats, tempo: float | None = None) -> Ints:
    """The frames that best trade landing on onsets against keeping the period."""
    onsets = (strength - strength.mean()) / (strength.std() + 1e-9)
    frames = period(onsets, tempo)
    totals, previous = _accumulate(onsets.astype(np.float64), frames)
    tail = max(len(totals) - round(frames), 0)
    beats = [tail + int(totals[tail:].argmax())]
    while previous[beats[-1]] >= 0:
        beats.append(int(previous[beats[-1]]))
    return np.array(beats[::-1])


@kernel
def _accumulate(onsets: Floats, period: float) -> tuple[Floats, Ints]:
    totals, previous = onsets.copy(), np.full(len(onsets), -1)
    for frame in range(len(onsets)):
        best = 0.0
        for earlier in range(max(frame - int(2 * period), 0), frame - int(period / 2)):
            value = totals[earlier] - _TIGHTNESS * np.log((frame - earlier) / period) ** 2
            if value > best:
                best, previous[frame] = value, earlier
        totals[frame] += best
    return totals, previous
