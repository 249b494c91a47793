"""Fitting a profile to a score that is not read quite as it was at the rehearsal.

A reading may have been corrected since, or the user may have edited a note or chosen one movement.
"""

from bisect import bisect_right
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.score.score import DEFAULT_TEMPO, EPSILON, Score

_SAME_END = 4.0  # quarters: two readings that end this close together have the same form
_RUN = 8  # intervals that must agree for two places to be the same; fewer would match any even passage
# The only words that set a tempo when profiles had version 1, and only as the first word of a marking
_VERSION_1_WORDS = {
    "grave": 40, "largo": 50, "lento": 52, "larghetto": 60, "adagio": 64, "slow": 66, "slowly": 66, "andante": 84,
    "andantino": 90, "moderato": 104, "moderately": 104, "allegretto": 112, "allegro": 132, "fast": 140,
    "vivace": 152, "presto": 176, "prestissimo": 200,
}  # fmt: skip


def learned_places(learned: Floats, quarters: Floats) -> Floats:
    """Where each of `quarters` was among the `learned` ones, by their rhythm; NaN for music that was not there."""
    if abs(learned[-1] - quarters[-1]) <= _SAME_END and abs(learned[0] - quarters[0]) <= _SAME_END:
        return quarters
    places, done, last_shift = np.full(len(quarters), np.nan), 0, 0.0
    for old, new, size in SequenceMatcher(None, _runs(learned), _runs(quarters), False).get_matching_blocks()[:-1]:
        shift = quarters[new] - learned[old]
        first = done if abs(shift - last_shift) < 0.01 else new  # what lies between two like matches has not moved
        done, last_shift = new + size + _RUN, shift
        places[first:done] = quarters[first:done] - shift
    return places


def _runs(quarters: Floats) -> list[tuple[float, ...]]:
    intervals = np.diff(quarters).round(2).tolist()
    return [tuple(intervals[n : n + _RUN]) for n in range(len(intervals) - _RUN + 1)]


def shared_rhythm(learned: Floats, places: Floats) -> float:
    """The share of the shorter reading's onsets that the other has too."""
    return len(np.intersect1d(learned.round(2), places.round(2))) / min(len(learned), len(places))


def shared_states(learned: Sequence[str], states: Sequence[str]) -> tuple[float, float]:
    """The share of the shorter list that is in both, and the share of those that are in the same order."""
    rank = {state: n for n, state in enumerate(states)}
    common = [rank[state] for state in learned if state in rank]
    rising: list[int] = []  # patience sorting: its length is that of the longest increasing subsequence
    for n in common:
        at = bisect_right(rising, n)
        rising[at : at + 1] = [n]
    return len(common) / max(min(len(learned), len(states)), 1), len(rising) / max(len(common), 1)


def version_1_tempos(score: Score, quarters: Floats) -> Floats:
    """The marked tempos that a profile of version 1 was measured against, which it does not store."""
    if not score.musicxml:
        return marked_tempos(score, quarters)

    def on_page(quarter: float) -> tuple[int, float]:
        bar = score.bars[score.bar_index(quarter)]
        return bar.written, quarter - bar.quarter

    known = {}
    for mark in score.tempo_marks:
        word = mark.text.lower().replace(",", " ").replace(".", " ").partition(" ")[0]
        if tempo := mark.stated or _VERSION_1_WORDS.get(word):
            known[on_page(mark.quarter)] = tempo
    places = sorted(known)
    rows = (max(bisect_right(places, on_page(quarter + EPSILON)) - 1, 0) for quarter in quarters.tolist())
    return np.array([known[places[row]] if known else DEFAULT_TEMPO for row in rows], float)


def marked_tempos(score: Score, quarters: Floats) -> Floats:
    return np.array([score.tempo_map.tempo(quarter + EPSILON) for quarter in quarters.tolist()])
