"""The score on an even grid of marked time, which is how the slow belief reads it."""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import LOWEST_PITCH
from scorefollow.base.compiled import Floats, Ints
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.model.states import REST, Timeline

PLACE_FRAMES = 5  # from one place to the next at the marked tempo, and from one update to the next
PLACE_SECONDS = PLACE_FRAMES * HOP_SECONDS
INTRODUCTION = 0  # the kind of the places before the first note
_ATTACK_PLACES = 2  # for which the ear hears a note as attacked


class Places(NamedTuple):
    step: Ints  # the chain's step at each place, or -1 before the first
    first: Ints  # each step's first place
    end: Ints  # and the one after its last
    kind: Ints  # places that sound alike share a kind
    starts: Ints  # kind n has the notes `starts[n]:starts[n + 1]` of the next three
    pitches: Ints  # rows of the ear's pitch axis
    held: Floats  # (hand, note): n notes count as the root of n, since they err together. The other hand's count 0
    struck: Floats  # and the same among the notes that have just begun; zero for the others


def build_places(chain: Chain, timeline: Timeline) -> Places:
    steps = chain.steps[: chain.length]
    edges = timeline.onset_seconds[0] / PLACE_SECONDS + np.append(0, np.cumsum(steps["frames"])) / PLACE_FRAMES
    middles = np.arange(int(edges[-1]) + 2) + 0.5
    marked = np.append(timeline.onset_seconds[steps["onset"]], timeline.segment_seconds[-1])
    segments = np.searchsorted(timeline.segment_seconds, np.interp(middles, edges, marked, left=-1), "right") - 1
    states = np.where(segments >= 0, timeline.segment_state[segments], -1).tolist()
    step = np.minimum(np.searchsorted(edges, middles, "right") - 1, len(steps) - 1)
    oldest = np.searchsorted(edges, middles - _ATTACK_PLACES, "right").tolist()
    chords = steps["chord"].tolist()
    kinds: dict[tuple[int, tuple[int, ...]], int] = {(-1, ()): INTRODUCTION}
    kind = [
        kinds.setdefault((state, tuple(chords[first : last + 1])), len(kinds))
        for state, first, last in zip(states, oldest, step.tolist(), strict=True)
    ]
    bounds, members = chain.chord_starts.tolist(), chain.chord_pitches.tolist()
    sounding, at = chain.steps["sounding"].tolist(), dict(zip(kind, step.tolist(), strict=True))
    starts, notes = [0], []
    for (state, attacks), number in kinds.items():
        struck = {pitch for chord in attacks for pitch in members[bounds[chord] : bounds[chord + 1]]}
        hands = [sounding[n] for n in chain.in_hand[1:, at.get(number, 0)].tolist()]
        owned = [members[bounds[chord] : bounds[chord + 1]] for chord in hands]
        for pitch in struck | {pitch - LOWEST_PITCH for _, pitch in timeline.states[max(state, REST)]}:
            notes.append((number, pitch, pitch in struck, True, *(pitch in own for own in owned)))
        starts.append(len(notes))
    numbers, pitches, attacked, *played = np.array(notes).T.copy()

    def weights(counted: Ints) -> Floats:
        return np.array([own / np.sqrt(np.bincount(numbers, own)[numbers].clip(1)) for own in counted], np.float32)

    held, attacked = weights(np.array(played)), weights(np.array(played) * attacked)
    bounds, whole = np.ceil(edges - 0.5).astype(np.int64), chain.steps["whole"]
    first, end = bounds[whole], bounds[np.where(chain.steps["last"], -1, np.roll(whole, -1))]
    return Places(step, first, end, np.array(kind), np.array(starts), pitches.astype(np.int64), held, attacked)
