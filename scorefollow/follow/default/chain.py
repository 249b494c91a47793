"""The score as flat arrays, which is how the kernels read it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import LOWEST_PITCH
from scorefollow.base.compiled import Floats, Ints, Record, Table, table
from scorefollow.follow.model.states import Timeline
from scorefollow.follow.prepare.model import Model
from scorefollow.score.score import EPSILON

_LONGEST_SECONDS = 0.17  # from one note to the next at its pitch
_FEWEST = 3  # of each of the two pitches

_FERMATA = 0.85  # the chance that a note under a fermata, or the last of a movement, is held freely


def plain_pitches(timeline: Timeline) -> list[tuple[int, ...]]:
    """For each onset, those of its pitches that do not go on with a trill."""
    seconds = timeline.onset_seconds.tolist()
    runs: dict[int, list[list[int]]] = defaultdict(list)
    for onset, pitches in enumerate(timeline.onset_pitches):
        for pitch in pitches:
            if runs[pitch] and seconds[onset] - seconds[runs[pitch][-1][-1]] < _LONGEST_SECONDS:
                runs[pitch][-1].append(onset)
            else:
                runs[pitch].append([onset])
    rapid = {(pitch, onset) for pitch in runs for run in runs[pitch] if len(run) >= _FEWEST for onset in run}

    def trilled(pitch: int, onset: int) -> bool:
        return (pitch, onset) in rapid and any(
            (pitch + step, onset - back) in rapid for step in (-2, -1, 1, 2) for back in (1, 2)
        )

    return [tuple(p for p in pitches if not trilled(p, n)) for n, pitches in enumerate(timeline.onset_pitches)]


class Step(Record):
    frames: float  # until the next onset, at the marked tempo
    log_frames: float
    seconds: float
    quarter: float
    quarters: float  # until the next onset
    tempo: float
    variance: float  # of its log length between rehearsals
    fermata: float  # the chance that it is held freely, if the score says so
    trilled: int  # whether a trill goes on until the next step
    shortcut: int  # the next step if a repeat is left out: 0 for none, and past the last for the end
    onset: int  # in the timeline
    chord: int  # its attacked pitches, as a chord of the chain
    sounding: int  # and all that sound just after it
    first_segment: int
    end_segment: int


class Chain(NamedTuple):
    steps: Table[Step]  # one for each onset, except inside trills
    chord_starts: Ints  # chord n is `chord_pitches[chord_starts[n]:chord_starts[n + 1]]`
    chord_pitches: Ints  # rows of the ear's pitch axis

    def pitches(self, step: int, field: str) -> Ints:
        chord = self.steps[field][step]
        return self.chord_pitches[self.chord_starts[chord] : self.chord_starts[chord + 1]]


def build_chain(model: Model) -> Chain:
    score, timeline = model.score, model.timeline
    plain = plain_pitches(timeline)
    onsets = np.flatnonzero([bool(pitches) for pitches in plain])
    steps = table(Step, len(onsets))
    steps["onset"], steps["seconds"] = onsets, timeline.onset_seconds[onsets]
    gaps: Floats = np.diff(steps["seconds"], append=timeline.segment_seconds[-1])
    if model.profile:
        stretches, spreads = model.profile.timing(timeline.onset_quarter[onsets])
        gaps, steps["variance"] = gaps * np.exp(stretches), spreads**2
        steps["seconds"] = np.cumsum(gaps) - gaps
    steps["frames"], steps["log_frames"] = gaps / HOP_SECONDS, np.log(gaps / HOP_SECONDS)
    steps["quarter"] = timeline.onset_quarter[onsets]
    steps["quarters"] = np.diff(steps["quarter"], append=score.tempo_map.quarters(timeline.segment_seconds[-1]))
    steps["tempo"] = 60 * steps["quarters"] / gaps
    steps["first_segment"] = timeline.onset_segment[onsets]
    steps["end_segment"] = np.append(steps["first_segment"][1:], len(timeline.segment_state))
    chords: dict[tuple[int, ...], int] = {}
    steps["chord"] = [chords.setdefault(plain[onset], len(chords)) for onset in onsets]
    opening = (timeline.states[state] for state in timeline.segment_state[steps["first_segment"]])
    steps["sounding"] = [chords.setdefault(tuple(sorted({p for _, p in state})), len(chords)) for state in opening]
    breaks = [movement.quarter - 2 * EPSILON for movement in score.movements[1:]]
    held = np.searchsorted(steps["quarter"], np.array([*score.fermatas, *breaks]) + EPSILON) - 1
    steps["fermata"][held[held >= 0]] = _FERMATA
    marked = [any(note.trill for note in timeline.onset_notes[onset]) for onset in onsets]
    steps["trilled"] = (np.diff(onsets, append=len(plain)) > 1) | marked
    for fork, landing in np.searchsorted(steps["quarter"], np.reshape(score.shortcuts, (-1, 2)) - EPSILON):
        if 0 < fork < landing:
            steps["shortcut"][fork - 1] = landing
    starts = np.cumsum([0, *map(len, chords)])
    return Chain(steps, starts, np.array([pitch for chord in chords for pitch in chord]) - LOWEST_PITCH)
