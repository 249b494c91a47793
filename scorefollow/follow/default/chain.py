"""The score as flat arrays, which is how the kernels read it."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import LOWEST_PITCH
from scorefollow.base.compiled import Floats, Ints, Record, Table, table
from scorefollow.follow.model.states import REST, Timeline
from scorefollow.follow.prepare.model import Model
from scorefollow.score.parts import KEYBOARDS
from scorefollow.score.score import EPSILON, Note

THE_END = -1
_LONGEST_SECONDS = 0.17  # from one note to the next at its pitch
_FEWEST = 3  # of each of the two pitches

_MIDDLE_C = 60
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
    shortcut: int  # the next step if a repeat is left out: 0 for none, or THE_END
    onset: int  # in the timeline
    hand: int  # 0 for all the notes, 1 for the upper hand's alone, and 2 for the lower's
    whole: int  # the step at the same onset with all the notes
    repeated: float  # the share of its pitches that the next step strikes again
    last: int  # whether no step follows it
    downbeat: int
    phrase: int  # whether it follows a rest or a long note
    chord: int  # its attacked pitches, as a chord of the chain
    sounding: int  # and all that sound just after it
    absent: int  # and those of the other hand, which do not
    first_segment: int
    end_segment: int


class Chain(NamedTuple):
    steps: Table[Step]  # one for each onset, except inside trills; then the same for each hand alone
    in_hand: Ints  # (hand, whole step): that hand's last step by then
    chord_starts: Ints  # chord n is `chord_pitches[chord_starts[n]:chord_starts[n + 1]]`
    chord_pitches: Ints  # rows of the ear's pitch axis

    @property
    def length(self) -> int:
        """Of the steps with all the notes."""
        return len(self.in_hand[0])

    def pitches(self, step: int, field: str) -> Ints:
        chord = self.steps[field][step]
        return self.chord_pitches[self.chord_starts[chord] : self.chord_starts[chord + 1]]


def build_chain(model: Model) -> Chain:
    timeline, chords = model.timeline, dict[tuple[int, ...], int]()
    plain = plain_pitches(timeline)
    lanes = [whole := _whole_steps(model, plain)]
    struck = [plain[onset] for onset in whole["onset"].tolist()]
    sounding = [{p for _, p in timeline.states[state]} for state in timeline.segment_state[whole["first_segment"]]]

    def numbered(pitches: Iterable[Iterable[int]]) -> list[int]:
        return [chords.setdefault(tuple(sorted(chord)), len(chords)) for chord in pitches]

    whole["chord"], whole["sounding"], whole["absent"] = numbered(struck), numbered(sounding), numbered([()])
    for hand, owned in enumerate(_hands(timeline), 1):
        own = [owned[onset] for onset in whole["onset"].tolist()]
        kept = [step for step, chord in enumerate(struck) if own[step].intersection(chord)]
        lanes.append(steps := whole[kept])
        steps["hand"], steps["shortcut"] = hand, 0
        steps["chord"] = numbered(own[step].intersection(struck[step]) for step in kept)
        steps["sounding"] = numbered(own[step] & sounding[step] for step in kept)
        steps["absent"] = numbered(sounding[step] - own[step] for step in kept)
        for field, joined in (("frames", np.add), ("quarters", np.add), ("fermata", np.maximum)):
            steps[field] = joined.reduceat(whole[field], kept)
    known = [*chords]
    for steps in lanes:
        steps["log_frames"], steps["last"][-1:] = np.log(steps["frames"]), 1
        own = [set(known[chord]) for chord in steps["chord"].tolist()]
        steps["repeated"] = [*(len(one & other) / len(other) for one, other in pairwise(own)), 0]
        steps["phrase"] |= np.diff(steps["log_frames"], prepend=np.inf) < -np.log(1.9)
    firsts = np.cumsum([0, *map(len, lanes)])
    in_hand = [np.searchsorted(steps["whole"][1:], whole["whole"], "right") for steps in lanes] + firsts[:-1, None]
    starts = np.cumsum([0, *map(len, chords)])
    members = np.array([pitch for chord in chords for pitch in chord]) - LOWEST_PITCH
    return Chain(np.concatenate([np.asarray(steps) for steps in lanes]), in_hand, starts, members)


def _hands(timeline: Timeline) -> list[list[set[int]]]:
    """The pitches that each hand holds at each onset, in music for a keyboard. One staff is divided at middle C."""
    notes = [note for chord in timeline.onset_notes for note in chord]
    staves = sorted({(note.part, note.staff) for note in notes})
    if len(staves) > 2 or any(note.program % 128 not in KEYBOARDS for note in notes):
        return []
    hands: list[list[set[int]]] = [[], []]
    held: list[Note] = []
    for chord in timeline.onset_notes:
        held = [*(note for note in held if note.end > chord[-1].quarter + EPSILON), *chord]
        lower = [(n.part, n.staff) != staves[0] if len(staves) > 1 else n.pitch < _MIDDLE_C for n in held]
        for hand, pitches in enumerate(hands):
            pitches.append({note.pitch for note, side in zip(held, lower, strict=True) if side == hand})
    return hands if all(map(any, hands)) else []


def _whole_steps(model: Model, plain: list[tuple[int, ...]]) -> Table[Step]:
    score, timeline = model.score, model.timeline
    onsets = np.flatnonzero([bool(pitches) for pitches in plain])
    steps = table(Step, len(onsets))
    steps["onset"], steps["whole"], steps["seconds"] = onsets, np.arange(len(onsets)), timeline.onset_seconds[onsets]
    gaps: Floats = np.diff(steps["seconds"], append=timeline.segment_seconds[-1])
    if model.profile:
        stretches, spreads = model.profile.timing(timeline.onset_quarter[onsets])
        gaps, steps["variance"] = gaps * np.exp(stretches), spreads**2
        steps["seconds"] = np.cumsum(gaps) - gaps
    steps["frames"], steps["quarter"] = gaps / HOP_SECONDS, timeline.onset_quarter[onsets]
    steps["quarters"] = np.diff(steps["quarter"], append=score.tempo_map.quarters(timeline.segment_seconds[-1]))
    steps["tempo"] = 60 * steps["quarters"] / gaps
    steps["first_segment"] = timeline.onset_segment[onsets]
    steps["end_segment"] = np.append(steps["first_segment"][1:], len(timeline.segment_state))
    steps["downbeat"] = np.diff([score.bar_index(quarter) for quarter in steps["quarter"].tolist()], prepend=-1) > 0
    steps["phrase"] = timeline.segment_state[steps["first_segment"] - 1] == REST
    breaks = [movement.quarter - 2 * EPSILON for movement in score.movements[1:]]
    held = np.searchsorted(steps["quarter"], np.array([*score.fermatas, *breaks]) + EPSILON) - 1
    steps["fermata"][held[held >= 0]] = _FERMATA
    marked = [any(note.trill for note in timeline.onset_notes[onset]) for onset in onsets]
    steps["trilled"] = (np.diff(onsets, append=len(plain)) > 1) | marked
    for fork, landing in np.searchsorted(steps["quarter"], np.reshape(score.shortcuts, (-1, 2)) - EPSILON):
        if 0 < fork < landing:
            steps["shortcut"][fork - 1] = landing if landing < len(steps) else THE_END
    return steps
