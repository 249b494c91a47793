"""The test sound, from which the echo canceller learns the way back to the microphone."""

import numpy as np

from scorefollow.base.compiled import Floats

SECONDS = 2.0  # longer teaches more before the first note, and is more of a nuisance
_LEVEL = 0.015  # root mean square: softer than the accompaniment
_LOWEST_HZ, _KNEE_HZ, _HIGHEST_HZ = 60, 500, 6500  # it falls above the knee, so that it is a rush and not a hiss
_FADE_SECONDS = 0.08


def probe(rate: int) -> Floats:
    """Noise, shaped (samples, 2). The channels differ, so that each loudspeaker is learned apart."""
    count = round(SECONDS * rate)
    hertz = np.fft.rfftfreq(count, 1 / rate)
    shape = ((hertz > _LOWEST_HZ) & (hertz < _HIGHEST_HZ)) / np.hypot(1, hertz / _KNEE_HZ)
    noise = np.fft.irfft(shape * np.exp(2j * np.pi * np.random.default_rng(0).random((2, len(hertz)))), count)
    fade = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (_FADE_SECONDS * rate), 1)
    return np.ascontiguousarray((_LEVEL / noise.std() * noise * fade).T, np.float32)
