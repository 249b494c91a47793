"""The soloist's onsets, and how an accompanist should meet each."""

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from scorefollow.model.states import REST, Timeline
from scorefollow.score.score import EPSILON, Score

TOGETHER_SECONDS = 0.026
_REST_SECONDS = 1.5  # after a rest this long the soloist makes an entry


class Entry(NamedTuple):
    quarter: float
    seconds: float
    tempo: float  # as marked, until the next
    wait: bool  # it follows a fermata or a long rest, or a repeat may be left out there
    doubled: bool  # the accompaniment has its pitch, and so must not be heard first
    still: float  # marked seconds before it in which nobody moves, and which might be held


def after_fermatas(score: Score, timeline: Timeline) -> set[int]:
    following = np.searchsorted(timeline.onset_quarter, np.array(score.fermatas) + EPSILON).tolist()
    return {onset for onset in following if 0 < onset < len(timeline.onset_quarter)}


def entries(score: Score, timeline: Timeline, parts: Set[int]) -> list[Entry]:
    quarters, seconds = timeline.onset_quarter, timeline.onset_seconds
    notes = [note for note in score.notes if note.part in parts and not score.parts[note.part].drums]
    starts = score.tempo_map.seconds([note.quarter for note in notes])
    firsts, lasts = (np.searchsorted(starts, seconds + side * TOGETHER_SECONDS) for side in (-1, 1))
    moved = np.maximum(np.append(-np.inf, starts)[firsts], np.append(-np.inf, seconds[:-1]))
    before = timeline.onset_segment - 1
    rests = (seconds - timeline.segment_seconds[before]) * (timeline.segment_state[before] == REST)
    tempos = np.append(60 * np.diff(quarters) / np.diff(seconds), score.tempo_map.tempo(float(quarters[-1])))
    forks = np.searchsorted(quarters, [fork - EPSILON for fork, _ in score.shortcuts]).tolist()
    waits = {*forks} | after_fermatas(score, timeline) | {0} | set(np.flatnonzero(rests > _REST_SECONDS).tolist())
    return [
        Entry(
            float(quarters[n]),
            float(seconds[n]),
            float(tempos[n]),
            n in waits,
            any(note.pitch in pitches for note in notes[firsts[n] : lasts[n]]),
            float(seconds[n] - moved[n]),
        )
        for n, pitches in enumerate(timeline.onset_pitches)
    ]
