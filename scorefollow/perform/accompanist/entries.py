"""The soloist's onsets, and how an accompanist should meet each."""

from collections.abc import Iterable, Set
from typing import NamedTuple

import numpy as np

from scorefollow.follow.model.states import REST, Timeline
from scorefollow.score.score import EPSILON, Score

TOGETHER_SECONDS = 0.026
_INTERLUDE_SECONDS = 1.5  # after a rest this long the soloist makes an entry
_BREATH_SECONDS = 0.12  # a shorter gap is articulation, as MIDI files have after every note


class Entry(NamedTuple):
    quarter: float
    seconds: float
    tempo: float  # as marked, until the next
    wait: bool  # it follows a fermata, an interlude or a breath mark, or a repeat may end there
    interlude: bool  # the accompaniment has been alone before it
    breath: bool  # it follows a rest, in which the soloist may breathe
    doubled: bool  # the accompaniment has its pitch, and so must not be heard first
    repeated: bool  # it has the pitches of the one before, and so may go unheard
    still: float  # marked seconds before it in which nobody moves, and which might be held
    length: float  # marked seconds until the next onset or rest
    phrase: float  # and until the next interlude


def onsets_from(timeline: Timeline, quarters: Iterable[float]) -> set[int]:
    """The soloist's first onset at or after each of those places."""
    following = np.searchsorted(timeline.onset_quarter, np.fromiter(quarters, float) - EPSILON).tolist()
    return {onset for onset in following if 0 < onset < len(timeline.onset_quarter)}


def after_fermatas(score: Score, timeline: Timeline) -> set[int]:
    return onsets_from(timeline, (quarter + 2 * EPSILON for quarter in score.fermatas))


def entries(score: Score, timeline: Timeline, parts: Set[int]) -> list[Entry]:
    quarters, seconds = timeline.onset_quarter, timeline.onset_seconds
    notes = [note for note in score.notes if note.part in parts and not score.parts[note.part].drums]
    starts = score.tempo_map.seconds([note.quarter for note in notes])
    firsts, lasts = (np.searchsorted(starts, seconds + side * TOGETHER_SECONDS) for side in (-1, 1))
    moved = np.maximum(np.append(-np.inf, starts)[firsts], np.append(-np.inf, seconds[:-1]))
    before = timeline.onset_segment - 1
    rests = (seconds - timeline.segment_seconds[before]) * (timeline.segment_state[before] == REST)
    rests[0] = 0
    ends = np.append((seconds - rests)[1:], timeline.segment_seconds[-1])
    interludes = np.append(True, rests[1:] > _INTERLUDE_SECONDS)
    phrase_ends = ends[np.append(interludes[1:], True)][np.cumsum(interludes) - 1]
    tempos = np.append(60 * np.diff(quarters) / np.diff(seconds), score.tempo_map.tempo(float(quarters[-1])))
    solo = {note.part for chord in timeline.onset_notes for note in chord}
    places = [fork for fork, _ in score.shortcuts] + [mark.quarter for mark in score.breaths if mark.part in solo]
    places += [movement.quarter for movement in score.movements]
    waits = onsets_from(timeline, places) | after_fermatas(score, timeline)
    return [
        Entry(
            quarter=float(quarters[n]),
            seconds=float(seconds[n]),
            tempo=float(tempos[n]),
            wait=n in waits or bool(interludes[n]),
            interlude=bool(interludes[n]),
            breath=bool(rests[n] > _BREATH_SECONDS),
            doubled=any(note.pitch in pitches for note in notes[firsts[n] : lasts[n]]),
            repeated=n > 0 and pitches == timeline.onset_pitches[n - 1] and not interludes[n],
            still=float(seconds[n] - moved[n]),
            length=float(ends[n] - seconds[n]),
            phrase=float(phrase_ends[n] - seconds[n]),
        )
        for n, pitches in enumerate(timeline.onset_pitches)
    ]
