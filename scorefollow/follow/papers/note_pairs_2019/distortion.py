"""The distortion of the 2019 paper: a frame is decomposed over the notes of a state and of the one that follows it."""

import numpy as np

from scorefollow.audio.contrast import contrast
from scorefollow.audio.spectrum import BINS, Spectrum
from scorefollow.base.compiled import Floats, Ints
from scorefollow.follow.papers.note_pairs_2019.combinations import Combinations
from scorefollow.follow.papers.note_pairs_2019.nnls import pair_distortions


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
