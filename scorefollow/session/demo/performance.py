"""An expressive performance of a score, synthesized, whose onset times are known."""

from typing import NamedTuple

import numpy as np

from scorefollow.audio.synth.synth import render
from scorefollow.audio.synth.wavetable import WavetableSynth
from scorefollow.base import midi
from scorefollow.base.compiled import Floats
from scorefollow.score.score import Score

RATE = 22_050
_PLAYED_ON = (71, 24)  # clarinet and guitar, where the score says piano


class Performance(NamedTuple):
    samples: Floats
    times: Floats  # of each onset, in seconds
    quarters: Floats


def perform(score: Score, start: float = 1.0) -> tuple[Performance, list[tuple[float, bytes]]]:
    """Slower than marked, with phrases that ebb and flow and an imperfect hand. Also returns the MIDI messages."""
    random = np.random.default_rng(0)
    grid = np.arange(0, score.length + 1, 0.25)
    stretch = 1.08 + 0.12 * np.cos(2 * np.pi * grid / 12) + 0.5 * np.exp((grid - score.length) / 2)
    clock = start + np.cumsum(np.diff(score.tempo_map.seconds(grid), prepend=0) * stretch)
    quarters = np.unique([note.quarter for note in score.notes])
    times = np.interp(quarters, grid, clock) + random.normal(0, 0.012, len(quarters))
    messages = [(0.0, midi.program(part, program)) for part, program in enumerate(_PLAYED_ON)]
    for note in score.notes:
        begin = float(np.interp(note.quarter, quarters, times))
        length = float(np.interp(note.end, grid, clock) - begin) * random.uniform(0.75, 0.9)
        messages.append((begin, midi.note_on(note.part % 2, note.pitch, int(random.uniform(60, 100)))))
        messages.append((begin + length, midi.note_off(note.part % 2, note.pitch)))
    dry = np.concatenate(list(render(WavetableSynth(RATE), sorted(messages), RATE, tail=2.0)))
    return Performance((dry + random.normal(0, 0.001, len(dry))).astype(np.float32), times, quarters), sorted(messages)
