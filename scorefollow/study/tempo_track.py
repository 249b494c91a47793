"""An alignment as a MIDI file whose tempo map follows the recording, so that a DAW's bars line up with it.

Each run is laid out in whole bars, after a filler bar that takes up the time before it.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from scorefollow.align.alignment import Alignment, Run
from scorefollow.perform.accompanist.material import channels
from scorefollow.score.score import Score
from scorefollow.storage import replacing, writing
from scorefollow.study.exports import played_notes

_TICKS = 960
_SLOWEST = 16.0  # seconds a quarter: about the most that a MIDI tempo can say
Timed = list[tuple[int, Any]]


def write_midi(alignment: Alignment, path: Path) -> None:
    import mido

    score = alignment.score
    channel = channels(score, set(range(len(score.parts))))
    head: Timed = []
    parts: list[Timed] = [
        [
            (0, mido.MetaMessage("track_name", name=part.name)),
            (0, mido.Message("program_change", channel=channel[n], program=part.program)),
        ]
        for n, part in enumerate(score.parts)
    ]
    knots, at = [(0, 0.0)], 0.0
    for run in (piece for whole in alignment.runs for piece in _without_pauses(whole)):
        first, last = score.bar_index(run.quarters[0]), score.bar_index(run.quarters[-1] - 1e-3)
        bounds = [bar.quarter for bar in score.bars[first : last + 1]] + [_bar_end(score, last)]
        gap = run.times[0] - knots[-1][1]
        filler = min(round(gap), 255) if gap > 1 else int(not at and gap > 1e-3 and run.quarters[0] == bounds[0])
        if filler:
            head.append((round(at * _TICKS), mido.MetaMessage("time_signature", numerator=filler, denominator=4)))
        origin = at + filler - bounds[0]
        for bar, (start, end) in zip(score.bars[first:], pairwise(bounds), strict=False):
            unit = next(
                (u for u in (1, 2, 4, 8, 16, 32, 64) if u >= bar.denominator and (end - start) * u / 4 % 1 < 1e-3), 64
            )
            beats = min(max(round((end - start) * unit / 4), 1), 255)
            head.append(
                (
                    round((origin + start) * _TICKS),
                    mido.MetaMessage("time_signature", numerator=beats, denominator=unit),
                )
            )
        knots += [(round((origin + q) * _TICKS), t) for q, t in zip(run.quarters[:-1], run.times, strict=False)]
        for note in played_notes(score, run):
            key = {"channel": channel[note.part], "note": note.pitch}
            start, end = (round((origin + q) * _TICKS) for q in (note.quarter, min(note.end, bounds[-1])))
            parts[note.part] += [
                (start, mido.Message("note_on", velocity=note.velocity, **key)),
                (max(end, start + 1), mido.Message("note_off", **key)),
            ]
        at = origin + bounds[-1]
    head += [(tick, mido.MetaMessage("set_tempo", tempo=micros)) for tick, micros in _tempos(knots)]
    file = mido.MidiFile(
        ticks_per_beat=_TICKS, charset="utf-8", tracks=[mido.MidiTrack(_deltas(rows)) for rows in (head, *parts)]
    )
    with writing(path), replacing(path) as out:
        file.save(file=out)


def _bar_end(score: Score, index: int) -> float:
    bar = score.bars[index]
    return (
        score.bars[index + 1].quarter
        if index + 1 < len(score.bars)
        else bar.quarter + 4 * bar.numerator / bar.denominator - bar.missing
    )


def _without_pauses(run: Run) -> Iterator[Run]:
    cuts = np.flatnonzero(np.diff(run.times) > _SLOWEST * np.diff(run.quarters)) + 1
    for first, last in pairwise(sorted({0, *cuts.tolist(), len(run.times) - 1})):
        yield Run(run.times[first : last + 1], run.quarters[first : last + 1], [])


def _tempos(knots: list[tuple[int, float]]) -> Iterator[tuple[int, int]]:
    """Each tempo makes up for the rounding of those before it."""
    tick, time = knots[0]
    for next_tick, next_time in knots[1:]:
        if next_tick > tick:
            micros = min(max(round(1e6 * (next_time - time) * _TICKS / (next_tick - tick)), 1000), 2**24 - 1)
            yield tick, micros
            tick, time = next_tick, time + micros / 1e6 * (next_tick - tick) / _TICKS


def _deltas(rows: Timed) -> Iterator[Any]:
    last = 0
    for tick, message in sorted(rows, key=lambda row: (row[0], row[1].type == "note_on")):
        yield message.copy(time=tick - last)
        last = tick
