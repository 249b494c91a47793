"""The distortion of the 2019 paper: a frame is decomposed over the notes of a state and of the one that follows it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorefollow.audio.spectrum import BINS, Spectrum, contrast
from scorefollow.base.compiled import Floats, Ints, kernel
from scorefollow.follow.model.instruments import Instrument, built_in
from scorefollow.follow.model.states import Timeline

_LEAST_ALPHA = 0.03  # a note that the synthesizer left out is still in the score


@kernel
def solve(gram: Floats, projections: Floats, notes: Ints, amplitudes: Floats, sweeps: int) -> float:
    """Improve `amplitudes` by coordinate descent, and return the squared residue. Spectra have norm one (eq. 5)."""
    for _ in range(sweeps):
        for i in range(len(notes)):
            row, explained = gram[notes[i]], 0.0
            for j in range(len(notes)):
                explained += row[notes[j]] * amplitudes[j]
            amplitudes[i] = max(amplitudes[i] + projections[notes[i]] - explained, 0.0)
    residue = 1.0
    for i in range(len(notes)):
        row, explained = gram[notes[i]], 0.0
        for j in range(len(notes)):
            explained += row[notes[j]] * amplitudes[j]
        residue += amplitudes[i] * (explained - 2 * projections[notes[i]])
    return max(residue, 0.0)


@kernel
def pair_distortions(
    gram: Floats, projections: Floats, starts: Ints, notes: Ints, alphas: Floats, amplitudes: Floats, out: Floats
) -> None:
    """Pair n has `notes[starts[n]:starts[n + 1]]`. Its amplitudes start from the last frame's, so few sweeps do."""
    for n in range(len(out)):
        first, last = starts[n], starts[n + 1]
        residue = solve(gram, projections, notes[first:last], amplitudes[first:last], 3)
        distance = 0.0
        for i in range(first, last):
            distance += (amplitudes[i] - alphas[i]) ** 2
        out[n] = np.sqrt(distance) + residue


@dataclass(frozen=True, eq=False)
class Combinations:
    spectra: Floats  # (notes, BINS), of norm one. Note 0 is flat, and stands for a rest
    gram: Floats
    alphas: tuple[dict[int, float], ...]  # for each state, by note

    def bases(self) -> Floats:
        return np.array([np.array([*alpha.values()]) @ self.spectra[[*alpha]] for alpha in self.alphas], np.float32)


def combine(timeline: Timeline, synthesized: Floats, assigned: Mapping[int, Instrument]) -> Combinations:
    """Eq. 2 has one gain a frame, as ANLS has, so α is fitted to the basis that ANLS found in the synthesized sound."""
    sounds = sorted({sound for state in timeline.states for sound in state})
    index = {sound: n for n, sound in enumerate(sounds, 1)}
    rows = [(assigned.get(program) or built_in(program)).spectrum(pitch) for program, pitch in sounds]
    spectra = np.array([np.ones(BINS), *rows], np.float32)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
    gram, alphas = spectra @ spectra.T, []
    for state, basis in zip(timeline.states, synthesized, strict=True):
        notes = np.array([index[sound] for sound in state] or [0])
        alpha = np.zeros(len(notes), np.float32)
        solve(gram, spectra @ (basis / np.linalg.norm(basis)), notes, alpha, 30)
        alpha = np.maximum(alpha, _LEAST_ALPHA)
        alpha /= np.linalg.norm(alpha @ spectra[notes])
        alphas.append(dict(zip(notes.tolist(), alpha.tolist(), strict=True)))
    return Combinations(spectra, gram, tuple(alphas))


class NotePairDistortion:
    step_weight = 1.1  # eq. 6 is far from zero even where it is right, so a heavier step would hold the path back

    def __init__(self, combinations: Combinations, segment_state: Ints) -> None:
        self._spectra, self._gram = combinations.spectra, combinations.gram
        states = [combinations.alphas[state] for state in segment_state]
        # α is zero on the notes that only the next state has. The closing rest is also the wait for the first state.
        pairs = [dict.fromkeys(after, 0.0) | now for now, after in zip(states, states[1:] + states[:1], strict=True)]
        self._starts = np.cumsum([0, *map(len, pairs)])
        self._notes = np.array([note for pair in pairs for note in pair])
        self._alphas = np.array([alpha for pair in pairs for alpha in pair.values()], np.float32)
        self.reset()

    def reset(self) -> None:
        self._amplitudes = np.zeros_like(self._alphas)

    def update(self, spectrum: Spectrum) -> None:
        self.set_frame(contrast(spectrum, np.empty(BINS, np.float32)))

    def set_frame(self, frame: Floats) -> None:
        self._projections = self._spectra @ (frame / np.linalg.norm(frame))

    def costs(self, first: int, last: int, out: Floats) -> None:
        pairs = self._starts[first : last + 1], self._notes, self._alphas, self._amplitudes
        pair_distortions(self._gram, self._projections, *pairs, out[first:last])
