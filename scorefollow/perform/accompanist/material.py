"""What the accompaniment plays, in order, on the axis of seconds at the marked tempo."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from scorefollow.base import midi
from scorefollow.base.compiled import Floats
from scorefollow.base.settings import Settings
from scorefollow.follow.model.states import REST, Timeline
from scorefollow.follow.prepare.opening import tempo_factor
from scorefollow.perform.accompanist.expression import shaped, strokes
from scorefollow.perform.accompanist.pulse import Correction, Manner, ProportionalCorrection
from scorefollow.score.score import EPSILON, Control, Note, Score, TempoMap

TOGETHER_SECONDS = 0.026
_INTERLUDE_SECONDS = 1.5  # after a rest this long the soloist makes an entry
_BREATH_SECONDS = 0.12  # a shorter gap is articulation, as MIDI files have after every note

_LEGATO_SECONDS = 0.08  # a release this near the soloist's next note waits for it
_FERMATA_SHARE = 0.3  # and so does one in this last share of a fermata
_SHORTEST_SECONDS = 0.03
RELEASE, CONTROL, STRIKE = range(3)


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


class Action(NamedTuple):
    seconds: float
    kind: int
    channel: int
    what: Note | Control


@dataclass(frozen=True, eq=False)
class Material:
    """All that an accompanist knows of the music beforehand."""

    score: Score
    axis: TempoMap  # from quarters to the seconds that places are given in
    actions: list[Action]
    entries: list[Entry]
    velocities: list[int]  # that the score gives the soloist at each entry
    manner: Manner
    correction: Callable[[], Correction]
    own_factor: Callable[[float], float | None] = lambda _: None  # the axis's tempo over the mark, if it has its own


def written_material(score: Score, solo: Timeline, parts: Set[int], settings: Settings) -> Material:
    """Those parts, as the score has them."""
    stretch, manner = 1 / (tempo_factor(score, settings, score.start) or 1.0), Manner()
    return Material(
        score,
        score.tempo_map,
        actions(score, parts, solo.onset_seconds, after_fermatas(score, solo), stretch),
        entries(score, solo, parts),
        [max(max(note.velocity for note in chord), 1) for chord in solo.onset_notes],
        manner,
        partial(ProportionalCorrection, manner),
    )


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


def channels(score: Score, parts: Set[int]) -> dict[int, int]:
    """A channel for each part. When there are too few, parts with the same program share one."""
    melodic = [part for part in sorted(parts) if not score.parts[part].drums]
    crowded = len(melodic) > len(midi.MELODIC_CHANNELS)
    order: dict[int, int] = {}
    result = dict.fromkeys(parts, midi.DRUM_CHANNEL)
    for part in melodic:
        place = order.setdefault(score.parts[part].program if crowded else part, len(order))
        result[part] = midi.MELODIC_CHANNELS[place % len(midi.MELODIC_CHANNELS)]
    return result


def actions(
    score: Score, parts: Set[int], solo_seconds: Floats, fermatas: Set[int], stretch: float = 1.0
) -> list[Action]:
    """`fermatas` are the solo onsets that follow one, and `stretch` is about the tempo that will be played."""
    channel, seconds = channels(score, parts), score.tempo_map.seconds
    played = [stroke for part in sorted(parts) for stroke in strokes(shaped(score, part), score.tempo_map, stretch)]
    notes = [stroke.note for stroke in played]
    controls = [control for control in score.controls if control.part in parts]
    starts = np.array([stroke.start for stroke in played])
    ends = np.maximum([stroke.end for stroke in played], starts + _SHORTEST_SECONDS)
    reach = np.full(len(solo_seconds) + 1, _LEGATO_SECONDS)
    for onset in fermatas:
        reach[onset] = max(_FERMATA_SHARE * (solo_seconds[onset] - solo_seconds[onset - 1]), _LEGATO_SECONDS)
    following = np.searchsorted(solo_seconds, ends)
    entries = np.append(solo_seconds, np.inf)[following]
    ends = np.where(entries - ends < np.minimum(reach[following], (ends - starts) / 2), entries, ends)
    timed: list[tuple[int, Floats, Sequence[Note | Control]]] = [
        (STRIKE, starts, notes),
        (RELEASE, ends, notes),
        (CONTROL, seconds([control.quarter for control in controls]), controls),
    ]
    result = [
        Action(round(at, 6), kind, channel[what.part], what)
        for kind, times, things in timed
        for at, what in zip(times.tolist(), things, strict=True)
    ]
    return sorted(result, key=lambda action: action[:2])
