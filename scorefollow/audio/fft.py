"""The power spectra of a window under two tapers, by one complex FFT.

This one has a single size, and takes a fifth of NumPy's time and a third of rocket-fft's (docs/architecture.md). It
treats the window as a matrix and transforms its columns and then its rows, so that every inner loop runs over vectors.
"""

import numpy as np

from scorefollow.audio.framer import WINDOW
from scorefollow.audio.lanes import LANES, add_scaled, load, store
from scorefollow.base.compiled import Floats, kernel

_ROWS, _COLUMNS = 32, 40
_ANGLES = -2 * np.pi * np.arange(WINDOW) / WINDOW
_COS, _SIN = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_TWIST = np.outer(np.arange(_ROWS), np.arange(_COLUMNS)).ravel()
_TWIST_COS, _TWIST_SIN = _COS[_TWIST], _SIN[_TWIST]
_SIGNS, _ZEROS = np.array([1, -1], np.float32), np.zeros(LANES, np.float32)
_MIRROR = -np.arange(WINDOW // 2 + 1) % WINDOW


def scratch() -> Floats:
    return np.zeros((2, 2, WINDOW), np.float32)


@kernel
def power_spectra(window: Floats, tapers: Floats, work: Floats, floor: float, power: Floats) -> None:
    """Fill `power`, of shape (2, WINDOW / 2 + 1). One taper's samples are the real part, and the other's imaginary."""
    a, b = work[0], work[1]
    for part in range(2):
        for i in range(WINDOW):
            a[part, i] = window[i] * tapers[part, i]
    for width in (_COLUMNS, 4 * _COLUMNS):
        _halve(a, b, width)
        _halve(b, a, 2 * width)
    _halve(a, b, 16 * _COLUMNS)
    _turn(b, a)
    _halve(a, b, _ROWS)
    _halve(b, a, 2 * _ROWS)
    _halve(a, b, 4 * _ROWS)
    _five(b, a)
    for k in range(WINDOW // 2 + 1):
        mirror = np.uint32(_MIRROR[k])
        power[0, k] = 0.25 * ((a[0, k] + a[0, mirror]) ** 2 + (a[1, k] - a[1, mirror]) ** 2) + floor
        power[1, k] = 0.25 * ((a[1, k] + a[1, mirror]) ** 2 + (a[0, k] - a[0, mirror]) ** 2) + floor


@kernel
def _halve(source: Floats, target: Floats, width: int) -> None:
    """A radix-2 Stockham pass over runs of `width` samples. The last vector of a run may overlap the one before."""
    half = WINDOW // 2
    for start in range(0, half, width):
        for step in range(0, width, LANES):
            i = start + min(step, width - LANES)
            real, imaginary = load(source, i), load(source, WINDOW + i)
            far_real, far_imaginary = load(source, i + half), load(source, WINDOW + i + half)
            store(target, start + i, add_scaled(real, far_real, _SIGNS, 0))
            store(target, WINDOW + start + i, add_scaled(imaginary, far_imaginary, _SIGNS, 0))
            real, imaginary = add_scaled(real, far_real, _SIGNS, 1), add_scaled(imaginary, far_imaginary, _SIGNS, 1)
            zero = load(_ZEROS, 0)
            store(
                target,
                start + i + width,
                add_scaled(add_scaled(zero, real, _COS, start), imaginary, _SIN, start + half),
            )
            store(
                target,
                WINDOW + start + i + width,
                add_scaled(add_scaled(zero, real, _SIN, start), imaginary, _COS, start),
            )


@kernel
def _turn(source: Floats, target: Floats) -> None:
    """Twiddle and transpose."""
    for i in range(WINDOW):
        real, imaginary = source[0, i], source[1, i]
        source[0, i] = real * _TWIST_COS[i] - imaginary * _TWIST_SIN[i]
        source[1, i] = real * _TWIST_SIN[i] + imaginary * _TWIST_COS[i]
    for part in range(2):
        for column in range(_COLUMNS):
            for row in range(_ROWS):
                target[part, column * _ROWS + row] = source[part, row * _COLUMNS + column]


@kernel
def _five(source: Floats, target: Floats) -> None:
    """The last pass: a plain transform of length five."""
    fifth = WINDOW // 5
    for k in range(5):
        for i in range(fifth):
            real = imaginary = np.float32(0)
            for n in range(5):
                cos, sin = _COS[k * n % 5 * fifth], _SIN[k * n % 5 * fifth]
                real += source[0, n * fifth + i] * cos - source[1, n * fifth + i] * sin
                imaginary += source[0, n * fifth + i] * sin + source[1, n * fifth + i] * cos
            target[0, k * fifth + i], target[1, k * fifth + i] = real, imaginary
