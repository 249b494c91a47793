"""What the accompaniment plays, in order, on the axis of seconds at the marked tempo."""

from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from scorefollow.base import midi
from scorefollow.base.compiled import Floats
from scorefollow.perform.accompanist.dynamics import shaped
from scorefollow.perform.accompanist.strokes import strokes
from scorefollow.score.score import Control, Note, Score

_LEGATO_SECONDS = 0.08  # a release this near the soloist's next note waits for it
_FERMATA_SHARE = 0.3  # and so does one in this last share of a fermata
_SHORTEST_SECONDS = 0.03
RELEASE, CONTROL, STRIKE = range(3)


class Action(NamedTuple):
    seconds: float
    kind: int
    channel: int
    what: Note | Control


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
