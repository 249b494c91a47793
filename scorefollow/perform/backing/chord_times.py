"""For each chord of the score, the moment of the recording that will stand for it.

A recording may play a passage twice, or leave out a repeat. Of several, the longest passage is used, and one
that was never played borrows from one with the same notes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scorefollow.base.compiled import Floats, Ints
from scorefollow.follow.align.alignment import Passage
from scorefollow.follow.model.states import Timeline

ABSENT = -1.0
_MOST_UNHEARD = 4  # chords in a row that the aligner may have missed, and that are placed by the tempo
_LEAST_ALIKE = 6  # chords, with those that lead to them: fewer would patch a wrong recording together
_LEAST_GAP_SECONDS = 0.01
_TEMPO_CHORDS = 8  # a passage's opening and closing tempos are taken over these
_PLAUSIBLE = 0.5, 2.5  # the time that unheard chords took, over what the tempo gives them


class ChordTimes(NamedTuple):
    times: Floats  # of each onset in the recording, or `ABSENT`
    untils: Floats  # when the recording goes on to another chord, which may not be the score's next


def time_chords(aligned: Sequence[Passage], timeline: Timeline, seconds: float) -> ChordTimes:
    """`seconds` is the recording's length."""
    passages = _completed([_heard(passage, timeline) for passage in aligned], timeline.onset_seconds, seconds)
    times, untils = np.full((2, len(timeline.onset_seconds)), ABSENT)
    passages = [(first, _apart(played)) for first, played in passages]
    ends = [*(played[0] for _, played in passages[1:]), seconds]
    for (first, played), end in sorted(zip(passages, ends, strict=False), key=lambda pair: len(pair[0][1])):
        span = slice(first, first + len(played))
        times[span], untils[span] = played, np.append(played[1:], max(end, played[-1] + _LEAST_GAP_SECONDS))
    _borrow(times, untils, timeline)
    return ChordTimes(times, untils)


Heard = tuple[int, Floats]  # its first onset, and the times of that and the next ones


def _heard(passage: Passage, timeline: Timeline) -> Heard:
    return int(np.searchsorted(timeline.onset_quarter, passage.quarters[0])), passage.times[:-1]


def _completed(passages: list[Heard], marked: Floats, seconds: float) -> list[Heard]:
    """With the few chords that went unheard before, between and after them."""

    def stretch(first: int, played: Floats) -> float:
        span = marked[first + len(played) - 1] - marked[first]
        return float((played[-1] - played[0]) / span) if span else 1.0

    done: list[Heard] = []
    for first, played in passages:
        if done:
            start, before = done[-1]
            last, recent = start + len(before) - 1, before[-_TEMPO_CHORDS:]
            expected = (marked[first] - marked[last]) * stretch(last + 1 - len(recent), recent)
            in_time = _PLAUSIBLE[0] * expected < played[0] - before[-1] < _PLAUSIBLE[1] * expected
            if 0 < first - last <= _MOST_UNHEARD + 1 and in_time:
                unheard = np.interp(marked[last + 1 : first], marked[[last, first]], [before[-1], played[0]])
                done[-1] = start, np.concatenate([before, unheard, played])
                continue
        elif first <= _MOST_UNHEARD:
            unheard = played[0] - (marked[first] - marked[:first]) * stretch(first, played[:_TEMPO_CHORDS])
            first, played = first - int((unheard >= 0).sum()), np.append(unheard[unheard >= 0], played)
        done.append((first, played))
    if done and len(marked) - (following := done[-1][0] + len(done[-1][1])) <= _MOST_UNHEARD:
        first, played = done[-1]
        recent = played[-_TEMPO_CHORDS:]
        unheard = played[-1] + (marked[following:] - marked[following - 1]) * stretch(following - len(recent), recent)
        done[-1] = first, np.append(played, unheard[unheard < seconds])
    return done


def _apart(played: Floats) -> Floats:
    steps = _LEAST_GAP_SECONDS * np.arange(len(played))
    return np.maximum.accumulate(played - steps) + steps


def _borrow(times: Floats, untils: Floats, timeline: Timeline) -> None:
    names: dict[tuple[int, ...], int] = {}
    chords = np.array([names.setdefault(pitches, len(names)) for pitches in timeline.onset_pitches])
    gaps, played, onset = np.diff(timeline.onset_quarter, prepend=0.0).round(3), times >= 0, 0

    def alike(lenders: Ints, offset: int) -> Ints:
        """Those whose chord that far on is the onset's that far on, and can be lent."""
        at, wanted = lenders[(lenders + offset >= 0) & (lenders + offset < len(times))] + offset, onset + offset
        in_rhythm, usable = (gaps[at] == gaps[wanted]) | (offset <= 0), played[at] | (offset < 0)
        return at[(chords[at] == chords[wanted]) & in_rhythm & usable] - offset

    while onset < len(times):
        lenders: Ints = np.arange(len(times))
        length = before = 0
        while onset + length < len(times) and not played[onset + length] and len(kept := alike(lenders, length)):
            lenders, length = kept, length + 1
        while length and before < min(onset, _LEAST_ALIKE) and len(kept := alike(lenders, -before - 1)):
            lenders, before = kept, before + 1
        if length and length + before >= _LEAST_ALIKE:
            source, target = slice(lenders[0], lenders[0] + length), slice(onset, onset + length)
            times[target], untils[target] = times[source], untils[source]
            onset += length - 1
        onset += 1
