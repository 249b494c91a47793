"""The score's synthesized sound, as frames that are each labelled with their state."""

from collections.abc import Callable, Iterator

import numpy as np

from scorefollow.audio.contrast import contrast
from scorefollow.audio.framer import HOP, RATE, Framer
from scorefollow.audio.spectrum import BINS, Spectrum
from scorefollow.audio.synth.synth import Synth
from scorefollow.base import midi
from scorefollow.base.compiled import Floats, Ints
from scorefollow.follow.model.states import REST, Sound, Timeline

Progress = Callable[[float], None]  # called with the share done, from 0 to 1

_HOP = 4 * HOP
_SHORTEST, _LONGEST = 2, 12  # frames a segment: enough to hear a fast note, and no more than describes a long one
_ENOUGH = 12  # frames after which a state is not played again
_PIECE = 512


def reference_frames(timeline: Timeline, synth: Synth, progress: Progress) -> Iterator[tuple[Floats, Ints]]:
    """Yield pieces of (frames, their states). `synth` runs at the analysis rate."""
    lengths = np.rint(np.diff(timeline.segment_seconds) * RATE / _HOP).clip(_SHORTEST, _LONGEST).astype(int).tolist()
    framer, spectrum, player = Framer(RATE, _HOP), Spectrum(), _Player(synth)
    frames = np.empty((_PIECE + _LONGEST, BINS), np.float32)
    states: list[int] = []
    heard = [0] * len(timeline.states)
    velocities: dict[Sound, int] = {}
    for segment, length in enumerate(lengths):
        state, onset = int(timeline.segment_state[segment]), timeline.segment_onset[segment]
        struck = {(n.program, n.pitch): n.velocity for n in timeline.onset_notes[onset]} if onset >= 0 else {}
        velocities |= struck
        if state == REST or heard[state] >= _ENOUGH:
            continue
        heard[state] += length
        player.play(timeline.states[state], set(struck), velocities)
        for _, window in framer.push(synth.render(length * _HOP)):
            spectrum.update(window)
            contrast(spectrum, frames[len(states)])
            states.append(state)
        if len(states) >= _PIECE:
            yield frames[: len(states)], np.array(states)
            states.clear()
            progress(segment / len(lengths))
    if states:
        yield frames[: len(states)], np.array(states)
    progress(1.0)


class _Player:
    def __init__(self, synth: Synth) -> None:
        self._synth = synth
        self._channels: dict[int, int] = {}
        self._sounding: set[Sound] = set()

    def play(self, state: tuple[Sound, ...], struck: set[Sound], velocities: dict[Sound, int]) -> None:
        held = self._sounding.intersection(state) - struck
        for program, pitch in sorted(self._sounding - held):
            self._synth.send(midi.note_off(self._channels[program], pitch))
        for program, pitch in sorted(set(state) - held):
            free = midi.MELODIC_CHANNELS[len(self._channels) % len(midi.MELODIC_CHANNELS)]
            channel = self._channels.setdefault(program, free)
            self._synth.send(midi.program(channel, program % 128))
            # Halfway to mezzo-forte: a part marked inaudibly soft is still played.
            self._synth.send(midi.note_on(channel, pitch, (velocities[program, pitch] + 80) // 2))
        self._sounding = set(state)
