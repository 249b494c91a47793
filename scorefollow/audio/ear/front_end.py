"""Everything that is made of a frame before the score is consulted."""

import numpy as np

from scorefollow.audio.ear.network import Ear
from scorefollow.audio.spectrum import BINS, LONG, Spectrum, contrast
from scorefollow.audio.tuning import Tuning
from scorefollow.base.compiled import Floats


class FrontEnd:
    """`chances` is the ear's verdict on each pitch, and `frame` the spectrum that bases are compared with."""

    spectral = True

    def __init__(self, tuning_cents: float | None = None) -> None:
        self._spectrum, self._ear, self.tuning = Spectrum(), Ear(), Tuning(tuning_cents)
        self.chances = self._ear.chances
        self.bands = self._spectrum.bands[LONG]
        self.frame = np.ones(BINS, np.float32)
        self.moved = 0  # semitones by which the pitch axis slipped after this frame

    def update(self, window: Floats) -> None:
        self._spectrum.update(window, self.tuning.cents)
        self._ear.update(self._spectrum)
        contrast(self._spectrum, self.frame)
        self.moved = self.tuning.update(self._spectrum)
