"""The score as flat arrays, which is how the kernels read it."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import LOWEST_PITCH
from scorefollow.compiled import Floats, Ints, Records
from scorefollow.model.prepare import Model

STEP = np.dtype(
    [
        ("frames", "f8"),  # until the next onset, at the marked tempo
        ("log_frames", "f8"),
        ("seconds", "f8"),
        ("quarter", "f8"),
        ("quarters", "f8"),  # until the next onset
        ("tempo", "f8"),
        ("fermata", "f8"),  # the chance that it is held freely, if the score says so
        ("chord", "i8"),  # its attacked pitches, as a row of `Route.chords`
        ("sounding", "i8"),  # and all that sound just after it
        ("first_segment", "i8"),
        ("end_segment", "i8"),
    ]
)


class Route(NamedTuple):
    steps: Records  # one for each onset
    chord_starts: Ints  # chord n is `chord_pitches[chord_starts[n]:chord_starts[n + 1]]`
    chord_pitches: Ints  # rows of the ear's pitch axis


def build_route(model: Model) -> Route:
    score, timeline = model.score, model.timeline
    steps = np.zeros(len(timeline.onset_seconds), STEP)
    gaps: Floats = np.diff(timeline.onset_seconds, append=timeline.segment_seconds[-1])
    steps["frames"], steps["log_frames"] = gaps / HOP_SECONDS, np.log(gaps / HOP_SECONDS)
    steps["seconds"] = timeline.onset_seconds
    steps["quarter"] = timeline.onset_quarter
    steps["quarters"] = np.diff(timeline.onset_quarter, append=score.tempo_map.quarters(timeline.segment_seconds[-1]))
    steps["tempo"] = 60 * steps["quarters"] / gaps
    steps["first_segment"] = timeline.onset_segment
    steps["end_segment"] = np.append(timeline.onset_segment[1:], len(timeline.segment_state))
    chords: dict[tuple[int, ...], int] = {}
    steps["chord"] = [chords.setdefault(pitches, len(chords)) for pitches in timeline.onset_pitches]
    opening = (timeline.states[state] for state in timeline.segment_state[timeline.onset_segment])
    steps["sounding"] = [chords.setdefault(tuple(sorted({p for _, p in state})), len(chords)) for state in opening]
    starts = np.cumsum([0, *map(len, chords)])
    return Route(steps, starts, np.array(list(chain(*chords))) - LOWEST_PITCH)
