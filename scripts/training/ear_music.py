"""Random music with known notes, for training the ear. It need not be good, only varied."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), tuple(range(12)))
# General MIDI program: (lowest, highest) pitch
SUSTAINED = {
    40: (55, 96), 41: (48, 84), 42: (36, 76), 43: (28, 60), 48: (36, 88), 52: (45, 79), 53: (45, 79),
    56: (54, 84), 57: (40, 72), 58: (29, 58), 60: (41, 77), 64: (56, 87), 65: (49, 81), 66: (44, 76),
    67: (36, 69), 68: (58, 89), 69: (52, 81), 70: (34, 72), 71: (50, 91), 73: (60, 96), 74: (60, 93),
    19: (36, 91), 21: (48, 86), 22: (60, 88),
}  # fmt: skip
STRUCK = (0,) * 14 + (1, 1, 2, 3, 4, 6, 6, 11, 12, 24, 24, 25, 26, 27, 46)


class Note(NamedTuple):
    start: float
    end: float
    pitch: int
    velocity: int


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def scale_of(random: Generator) -> np.ndarray:
    steps, key = SCALES[random.choice(3, p=(0.5, 0.35, 0.15))], random.integers(12)
    return np.array([pitch for pitch in range(128) if (pitch - key) % 12 in steps])


def line(
    random: Generator, pitches: np.ndarray, start: float, end: float, pulse: float, *, chords: int = 1
) -> list[Note]:
    """Phrases of steps, leaps, repeated notes, arpeggios and trills on a grid of `pulse` seconds."""
    notes, time, place = [], start, int(random.integers(len(pitches)))
    while time < end:
        figure = random.choice(
            ["walk", "run", "repeat", "arpeggio", "trill", "rest"], p=(0.44, 0.14, 0.13, 0.16, 0.05, 0.08)
        )
        legato = random.choice([1.0, 0.97, 0.85, 0.5, 1.08], p=(0.42, 0.2, 0.15, 0.1, 0.13))
        loudness, way = random.normal(72, 14), random.choice([-1, 1])
        for n in range(1 if figure == "rest" else random.integers(3, 10)):
            length = pulse * (random.choice([1, 1, 1, 2, 2, 3, 4]) if figure in ("walk", "rest") else 1)
            if figure == "trill":
                length = min(pulse, random.uniform(0.07, 0.12))
            moves = {"run": way, "repeat": 0, "arpeggio": way * random.integers(2, 5), "trill": (-1) ** n}
            place += moves.get(figure, random.choice([0, 1, -1, 1, -1, 1, -1, 2, -2, 3, -3, 4, -4, 7, -7]))
            if not 0 <= place < len(pitches):
                place, way = int(np.clip(place - 3 * np.sign(place), 0, len(pitches) - 1)), -way
            if n == 0 or figure != "repeat":
                shape = [0, *random.choice([2, 3, 4, 5, 7, 7, 9], random.integers(chords), replace=False)]
            for index in {place - below for below in shape if place >= below and figure != "rest"}:
                begin = max(time + random.normal(0, 0.008), 0.0)
                velocity = int(np.clip(loudness + random.normal(0, 10), 22, 124))
                notes.append(Note(begin, begin + max(length * legato, 0.05), int(pitches[index]), velocity))
            time += length
    return [note for note in notes if note.start < end]


def within(pitches: np.ndarray, low: int, high: int) -> np.ndarray:
    return pitches[(pitches >= low) & (pitches <= high)]


def without_overlaps(notes: list[Note], *, one_voice: bool = False) -> list[Note]:
    """End each note where its pitch, or with `one_voice` any pitch, is next played."""
    following: dict[int, float] = {}
    kept = []
    for note in sorted(notes, reverse=True):
        key = 0 if one_voice else note.pitch
        end = min(note.end, following.get(key, np.inf) - 0.001)
        if end - note.start > 0.03:
            kept.append(note._replace(end=end))
            following[key] = note.start
    return kept[::-1]


def keyboard(random: Generator, start: float, end: float) -> tuple[list[Note], list[tuple[float, float]]]:
    """Two hands, and the spans for which the pedal is down."""
    pitches, pulse = scale_of(random), log_uniform(random, 0.06, 0.5)
    slower = pulse * random.choice([1, 2, 2, 3, 4, 8] if pulse < 0.2 else [1, 1, 2])
    notes = []
    for (low, high), grid in zip(((55, 103), (28, 69)), random.permutation([pulse, slower]), strict=True):
        if random.random() < 0.5:
            low, high = max(low, 38), min(high, 86)
        hand = line(
            random, within(pitches, low, high), start, end, grid, chords=random.integers(1, 3 if grid < 0.12 else 6)
        )
        softer = random.uniform(0.65, 1) if low < 50 else 1
        notes += [note._replace(velocity=int(note.velocity * softer)) for note in hand]
    pedal, time = [], start
    if random.random() < 0.55:
        while time < end:
            length = slower * max(1, round(random.uniform(0.5, 2.5) / slower))
            pedal.append((time + 0.12, time + length + 0.02))
            time += length
    return without_overlaps(notes), pedal


def ensemble(random: Generator, start: float, end: float, players: int) -> list[tuple[int, list[Note]]]:
    """(program, notes) for each of some wind and string players."""
    pitches, pulse = scale_of(random), log_uniform(random, 0.11 if players == 1 else 0.18, 0.55)
    parts = []
    for program in random.choice([*SUSTAINED, 40, 40, 40, 42, 71, 73], players):
        stops = 3 if program in (40, 42) and players == 1 and random.random() < 0.4 else 1
        grid = pulse * (random.choice([1, 2]) if players > 1 else 1)
        notes = line(random, within(pitches, *SUSTAINED[program]), start, end, grid, chords=stops)
        parts.append((int(program), without_overlaps(notes, one_voice=stops == 1 and random.random() < 0.8)))
    return parts
