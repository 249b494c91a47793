"""Write the ear's training clips: `ear_data.py FOLDER FIRST_SEED LAST_SEED`.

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

from scorefollow.audio.ear.features import FEATURES, Features
from scorefollow.audio.ear.network import AGE_EDGES, SILENT
from scorefollow.audio.framer import HOP_SECONDS, Framer
from scorefollow.audio.spectrum import LOWEST_PITCH, PITCHES, Spectrum
from scorefollow.synth.synth import FluidSynth, Synth, default_soundfont

SECONDS = 8
COUNT = SECONDS * RATE
FEATURE_SCALE = 40  # features are stored as bytes
FONTS = (Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"), Path("/usr/share/sounds/sf3/MuseScore_General.sf3"))


class Stage:
    """Adds players up. `heard` are their notes, for as long as they ring."""

    def __init__(self, random: Generator, synths: list[Synth], start: float, end: float) -> None:
        self.random, self.synths, self.span = random, synths, (start, end)
        self.sound, self.heard = np.zeros(COUNT), []

    def synth(self) -> Synth:
        return self.synths[self.random.choice(3, p=(0.4, 0.4, 0.2))]

    def add(self, sound: np.ndarray, notes: list[Note], decibels: float = 0.0) -> None:
        self.sound += unit(sound) * 10 ** (self.random.normal(decibels, 3) / 20)
        self.heard += notes

    def sampled(self, program: int, notes: list[Note], decibels: float = 0.0, *, bends: bool = False) -> None:
        if notes:
            self.add(sounds.sampled(self.random, self.synth(), program, notes, [], COUNT, bends=bends), notes, decibels)

    def gliding(self, notes: list[Note], decibels: float = 0.0, *, singer: bool, players: int = 1) -> None:
        if notes := music.without_overlaps(notes, one_voice=True):
            sound = sum(sounds.gliding(self.random, notes, COUNT, singer=singer) for _ in range(players))
            self.add(sound, notes, decibels)

    def keyboard(self) -> None:
        notes, pedal = music.keyboard(self.random, *self.span)
        sound = sounds.sampled(
            self.random, self.synth(), self.random.choice(music.STRUCK), notes, pedal, COUNT, bends=False
        )
        ringing = []
        for note in notes:
            ends = next((up for down, up in pedal if down <= note.end < up), note.end)
            ringing.append(note._replace(end=min(ends, note.start + 2.5 * 2 ** ((60 - note.pitch) / 24))))
        self.add(sound, ringing)

    def organ(self) -> None:
        self.sampled(self.random.choice(music.ORGANS), music.keyboard(self.random, *self.span)[0])

    def solo(self, players: int = 1) -> None:
        for program, notes in music.ensemble(self.random, *self.span, players):
            if self.random.random() < 0.45:
                self.gliding(notes, singer=False)
            else:
                self.sampled(program, notes, bends=program > 22)

    def ensemble(self) -> None:
        self.solo(self.random.integers(2, 5))

    def duo(self) -> None:
        self.keyboard()
        self.solo()

    def singer(self, pitches: np.ndarray | None = None) -> None:
        pitches = music.within(music.scale_of(self.random) if pitches is None else pitches, 43, 79)
        self.gliding(music.line(self.random, pitches, *self.span, log_uniform(self.random, 0.18, 0.6)), 2, singer=True)

    def song(self) -> None:
        self.keyboard()
        self.singer()

    def band(self) -> None:
        pitches = music.scale_of(self.random)
        chords, bass, drums = music.backing(self.random, pitches, *self.span, log_uniform(self.random, 0.18, 0.4))
        self.singer(pitches)
        self.sampled(self.random.choice(music.STRUMMED), chords, -2)
        self.sampled(self.random.choice(music.BASSES), bass, -4)
        if self.random.random() < 0.75:
            self.add(sounds.drummed(self.synth(), drums, COUNT), [], -5)

    def sections(self) -> None:
        """A choir or an orchestra: several players to a part, whose attacks are soft."""
        sung, modelled = self.random.random() < 0.5, self.random.random() < 0.3
        for notes in music.harmony(self.random, *self.span):
            if modelled:
                self.gliding(notes, singer=sung, players=2)
            else:
                self.sampled(self.random.choice(music.SECTIONS), notes)


KINDS = {
    Stage.keyboard: 0.31, Stage.solo: 0.16, Stage.ensemble: 0.17, Stage.singer: 0.09, Stage.duo: 0.07,
    Stage.sections: 0.07, Stage.band: 0.06, Stage.song: 0.04, Stage.organ: 0.03,
}  # fmt: skip


def record(random: Generator, sound: np.ndarray, start: float) -> np.ndarray:
    """The sound as a microphone in a room would give it."""
    sound = unit(sound)
    if start > 1.5:
        sound += sounds.disturbance(random, len(sound)) * (np.arange(len(sound)) < (start - 0.3) * RATE)
    elif random.random() < 0.08:
        sound += sounds.disturbance(random, len(sound)) * log_uniform(random, 0.03, 0.3)
    if random.random() < 0.85:
        sound = sounds.room(random, sound)
    sound = sounds.coloured(random, sound)
    sound += sounds.noise(random, len(sound)) * 10 ** (-random.uniform(6, 60) / 20)
    if random.random() < 0.1:
        sound = np.clip(sound, -(limit := random.uniform(0.7, 3)), limit)
    return (0.05 * sound).astype(np.float32)


def clip(seed: int, synths: list[Synth]) -> dict[str, np.ndarray]:
    random = np.random.default_rng(seed)
    start = random.uniform(2, 4) if random.random() < 0.12 else random.uniform(0.02, 0.7)
    stage = Stage(random, synths, start, SECONDS - random.choice([0, 0, 0, 1.2]))
    random.choice([*KINDS], p=[*KINDS.values()])(stage)
    values = np.zeros((FEATURES, PITCHES), np.float32)
    spectrum, features, frames = Spectrum(), Features(values), []
    for _, window in Framer(RATE).push(record(random, stage.sound, start)):
        spectrum.update(window)
        features.update(spectrum)
        frames.append(values.T.copy())
    labels = np.full((len(frames), PITCHES), SILENT, np.int8)
    time = (np.arange(len(frames)) + 1) * HOP_SECONDS
    for note in sorted(stage.heard):
        span = (time > note.start) & (time < max(note.end, note.start + AGE_EDGES[-2] * HOP_SECONDS))
        ages = (time[span] - note.start) / HOP_SECONDS
        labels[span, note.pitch - LOWEST_PITCH] = np.searchsorted(AGE_EDGES, ages, "right")
    return {"features": np.rint(np.array(frames) * FEATURE_SCALE).clip(-127, 127).astype(np.int8), "labels": labels}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    players: list[Synth] = [FluidSynth(RATE, font) for font in (*FONTS, default_soundfont())]
    for number in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        np.savez(folder / f"{number}.npz", **clip(number, players))
