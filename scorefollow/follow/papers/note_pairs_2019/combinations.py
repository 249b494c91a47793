"""Each state as a weighted sum of its notes' spectra (2019 paper, eq. 2 and 3)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorefollow.audio.spectrum import BINS
from scorefollow.base.compiled import Floats
from scorefollow.follow.model.instruments import Instrument, built_in
from scorefollow.follow.model.states import Timeline
from scorefollow.follow.papers.note_pairs_2019.nnls import solve

_LEAST_ALPHA = 0.03  # a note that the synthesizer left out is still in the score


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
