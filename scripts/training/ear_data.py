"""Write the ear's training clips: `ear_data.py FOLDER FIRST_SEED LAST_SEED EXTRA_REVERB_DB`.

Needs FluidSynth and Debian's fluid-soundfont-gm, musescore-general-soundfont-small and espeak-ng.
"""

import sys
from pathlib import Path

import ear_music as music
import ear_sounds as sounds
import numpy as np
from ear_music import Note, log_uniform
from ear_sounds import RATE, unit
from numpy.random import Generator

from scorefollow.audio.ear.network import AGE_EDGES, FEATURES, SILENT, Features
from scorefollow.audio.framer import HOP_SECONDS, Framer
from scorefollow.audio.spectrum import LOWEST_PITCH, PITCHES, Spectrum
from scorefollow.audio.synth.synth import FluidSynth, Synth, default_soundfont

SECONDS = 8
FEATURE_SCALE = 40  # features are stored as bytes
FONTS = (Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"), Path("/usr/share/sounds/sf3/MuseScore_General.sf3"))


def perform(random: Generator, synths: list[Synth], start: float, end: float) -> tuple[np.ndarray, list[Note]]:
    """The dry sound of a random piece, and its notes for as long as they ring."""
    count, sound, heard = SECONDS * RATE, np.zeros(SECONDS * RATE), []
    kind = random.choice(["keyboard", "solo", "singer", "ensemble", "duo"], p=(0.42, 0.22, 0.09, 0.22, 0.05))

    def synth() -> Synth:
        return synths[random.choice(3, p=(0.4, 0.4, 0.2))]

    if kind in ("keyboard", "duo"):
        notes, pedal = music.keyboard(random, start, end)
        sound += unit(sounds.sampled(random, synth(), random.choice(music.STRUCK), notes, pedal, count, bends=False))
        for note in notes:
            ends = next((up for down, up in pedal if down <= note.end < up), note.end)
            heard.append(note._replace(end=min(ends, note.start + 2.5 * 2 ** ((60 - note.pitch) / 24))))
    players = {"keyboard": 0, "ensemble": random.integers(2, 5)}.get(kind, 1)
    for program, notes in music.ensemble(random, start, end, players):
        if kind == "singer":
            pitches = music.within(music.scale_of(random), 43, 79)
            notes = music.line(random, pitches, start, end, log_uniform(random, 0.22, 0.6))
        if not notes:
            continue
        if kind == "singer" or random.random() < 0.45:
            notes = music.without_overlaps(notes, one_voice=True)
            part = sounds.gliding(random, notes, count, singer=kind == "singer")
        else:
            part = sounds.sampled(random, synth(), program, notes, [], count, bends=program > 22)
        sound += unit(part) * 10 ** (random.normal(0, 3) / 20)
        heard += notes
    return sound, heard


def record(random: Generator, sound: np.ndarray, start: float, wetter_db: float) -> np.ndarray:
    """The sound as a microphone in a room would give it."""
    sound = unit(sound)
    if start > 1.5:
        sound += sounds.disturbance(random, len(sound)) * (np.arange(len(sound)) < (start - 0.3) * RATE)
    elif random.random() < 0.08:
        sound += sounds.disturbance(random, len(sound)) * log_uniform(random, 0.03, 0.3)
    if random.random() < 0.85:
        sound = sounds.room(random, sound, wetter_db)
    sound = sounds.coloured(random, sound)
    sound += sounds.noise(random, len(sound)) * 10 ** (-random.uniform(6, 60) / 20)
    if random.random() < 0.1:
        sound = np.clip(sound, -(limit := random.uniform(0.7, 3)), limit)
    return (0.05 * sound).astype(np.float32)


def clip(seed: int, synths: list[Synth], wetter_db: float) -> dict[str, np.ndarray]:
    random = np.random.default_rng(seed)
    start = random.uniform(2, 4) if random.random() < 0.12 else random.uniform(0.02, 0.7)
    dry, notes = perform(random, synths, start, SECONDS - random.choice([0, 0, 0, 1.2]))
    values = np.zeros((FEATURES, PITCHES), np.float32)
    spectrum, features, frames = Spectrum(), Features(values), []
    for _, window in Framer(RATE).push(record(random, dry, start, wetter_db)):
        spectrum.update(window)
        features.update(spectrum)
        frames.append(values.T.copy())
    labels = np.full((len(frames), PITCHES), SILENT, np.int8)
    time = (np.arange(len(frames)) + 1) * HOP_SECONDS
    for note in sorted(notes):
        span = (time > note.start) & (time < max(note.end, note.start + AGE_EDGES[-2] * HOP_SECONDS))
        ages = (time[span] - note.start) / HOP_SECONDS
        labels[span, note.pitch - LOWEST_PITCH] = np.searchsorted(AGE_EDGES, ages, "right")
    return {"features": np.rint(np.array(frames) * FEATURE_SCALE).clip(-127, 127).astype(np.int8), "labels": labels}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    players: list[Synth] = [FluidSynth(RATE, font) for font in (*FONTS, default_soundfont())]
    for number in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        np.savez(folder / f"{number}.npz", **clip(number, players, float(sys.argv[4])))
