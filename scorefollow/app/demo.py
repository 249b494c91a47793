"""A piece to try the follower on, and an expressive performance of it whose onset times are known."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scorefollow import midi
from scorefollow.compiled import Floats
from scorefollow.model.synth import render
from scorefollow.model.wavetable import WavetableSynth
from scorefollow.score.score import Bar, Note, Part, Score, TempoMap

RATE = 22_050
# Christian Petzold's Minuet in G (about 1725), first strain: pitch, and after a colon the length in eighths.
_RIGHT = """D5:2 G4 A4 B4 C5 D5:2 G4:2 G4:2 E5:2 C5 D5 E5 F#5 G5:2 G4:2 G4:2
    C5:2 D5 C5 B4 A4 B4:2 C5 B4 A4 G4 F#4:2 G4 A4 B4 G4 A4:6
    D5:2 G4 A4 B4 C5 D5:2 G4:2 G4:2 E5:2 C5 D5 E5 F#5 G5:2 G4:2 G4:2
    C5:2 D5 C5 B4 A4 B4:2 C5 B4 A4 G4 A4:2 B4 A4 G4 F#4 G4:6"""
_LEFT = """G3:4 A3:2 B3:6 C4:6 B3:6 A3:6 G3:6 D4:2 B3:2 G3:2 D4:2 D3 C4 B3 A3
    B3:4 A3:2 G3:2 B3:2 G3:2 C4:6 B3:2 C4 B3 A3 G3 A3:4 F#3:2 G3:4 B3:2 C4:2 D4:2 D3:2 G3:4 G2:2"""
_PLAYED_ON = (71, 24)  # clarinet and guitar, where the score says piano


class Performance(NamedTuple):
    samples: Floats
    times: Floats  # of each onset, in seconds
    quarters: Floats


def minuet() -> Score:
    notes = sorted([*_read(_RIGHT, 0), *_read(_LEFT, 1)])
    bars = tuple(Bar(3.0 * n, n + 1, 3, 4) for n in range(16))
    parts = Part("Melody"), Part("Bass")
    return Score("Minuet in G", parts, tuple(notes), bars, TempoMap([(0.0, 116.0)]))


def _read(text: str, part: int) -> Iterator[Note]:
    quarter = 0.0
    for word in text.split():
        name, _, eighths = word.partition(":")
        pitch = "C D EF G A B".index(name[0]) + name.count("#") + 12 * (int(name[-1]) + 1)
        yield Note(quarter, int(eighths or 1) / 2, pitch, part=part)
        quarter += int(eighths or 1) / 2


def perform(score: Score, seed: int = 0) -> Performance:
    """Play slower than marked, with phrases that ebb and flow, a closing ritardando, and an imperfect hand."""
    random = np.random.default_rng(seed)
    grid = np.arange(0, score.length + 1, 0.25)
    stretch = 1.08 + 0.12 * np.cos(2 * np.pi * grid / 12) + 0.5 * np.exp((grid - score.length) / 2)
    clock = 1.0 + np.cumsum(np.diff(score.tempo_map.seconds(grid), prepend=0) * stretch)
    quarters = np.unique([note.quarter for note in score.notes])
    times = np.interp(quarters, grid, clock) + random.normal(0, 0.012, len(quarters))
    messages = [(0.0, midi.program(part, program)) for part, program in enumerate(_PLAYED_ON)]
    for note in score.notes:
        start = float(np.interp(note.quarter, quarters, times))
        length = float(np.interp(note.end, grid, clock) - start) * random.uniform(0.75, 0.9)
        messages.append((start, midi.note_on(note.part % 2, note.pitch, int(random.uniform(60, 100)))))
        messages.append((start + length, midi.note_off(note.part % 2, note.pitch)))
    dry = np.concatenate(list(render(WavetableSynth(RATE), sorted(messages), RATE, tail=2.0)))
    return Performance((dry + random.normal(0, 0.001, len(dry))).astype(np.float32), times, quarters)
