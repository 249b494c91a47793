"""The spectrum of one isolated note."""

from collections.abc import Iterator

import numpy as np

from scorefollow.audio.contrast import FLOOR, contrast
from scorefollow.audio.framer import HOP, Framer
from scorefollow.audio.spectrum import BINS, LONG, Spectrum
from scorefollow.base.compiled import Floats
from scorefollow.follow.papers.mooring_2015.anls import BasisLearner

_SOUNDING = 0.35  # of a note's loudest band, which is a square root: 18 dB down


def note_spectrum(samples: Floats, rate: int, tuning_cents: float = 0.0) -> Floats:
    """One isolated note's basis, by ANLS over the frames in which it sounds, with a peak of one."""
    levels, frames = map(np.array, zip(*_frames(samples, rate, tuning_cents), strict=True))
    sounding = frames[levels >= _SOUNDING * levels.max()]
    learner = BasisLearner(1, BINS, 1.5)
    learner.learn(sounding, np.zeros(len(sounding), int))
    return np.maximum(learner.bases()[0] / learner.bases().max(), FLOOR / 4)


def _frames(samples: Floats, rate: int, tuning_cents: float) -> Iterator[tuple[float, Floats]]:
    spectrum = Spectrum()
    for _, window in Framer(rate, 2 * HOP).push(np.pad(samples, (0, rate // 20))):
        spectrum.update(window, tuning_cents)
        yield float(spectrum.bands[LONG].max()), contrast(spectrum, np.empty(BINS, np.float32))
