"""Learn the built-in instrument models: `learn_instruments.py FluidR3_GM.sf2`. Each note is played alone, twice."""

import sys
from pathlib import Path

import numpy as np

from scorefollow.audio.spectrum import LOWEST_PITCH, PITCHES
from scorefollow.audio.synth.synth import FluidSynth
from scorefollow.base import midi
from scorefollow.follow.learn.isolated_notes import note_spectrum
from scorefollow.follow.model.instruments import BUILT_IN

RATE = 25_600
synth, rows = FluidSynth(RATE, Path(sys.argv[1])), []
for program in range(128):
    synth.send(midi.program(0, program))
    for pitch in range(LOWEST_PITCH, LOWEST_PITCH + PITCHES - 5):
        takes = []
        for velocity in (60, 100):
            synth.send(midi.note_on(0, pitch, velocity))
            takes.append(synth.render(RATE // 2))
            synth.send(midi.control(0, midi.ALL_SOUND_OFF, 0))
            synth.render(256)
        if min(abs(take).max() for take in takes) > 1e-4:
            rows.append((program, pitch, np.rint(255 * np.mean([note_spectrum(take, RATE) for take in takes], axis=0))))
programs, pitches, spectra = (np.array(column, np.uint8) for column in zip(*rows, strict=True))
np.savez_compressed(BUILT_IN, programs=programs, pitches=pitches, spectra=spectra)
print(f"{len(rows)} notes of {len(set(programs))} programs, {BUILT_IN.stat().st_size / 1e6:.1f} MB")
