"""Delays between two sounds, by cross-correlations in which every band has an equal say."""

from typing import NamedTuple

import numpy as np

from scorefollow.base.compiled import Floats

WINDOW = 4096  # analysis samples: longer finds a fainter echo, and notices a change later
_TAPER = np.minimum(4 * np.hanning(WINDOW), 1).astype(np.float32)
_BAND = np.ones(9, np.float32) / 9  # bins that share a weight
_FINE = 4  # steps to a sample
_REACH = WINDOW // 3  # samples either way, within which a slip is found
_STRONGEST, _FREE = 60, 0.25  # bins of the echo by which its fit is judged, and the share that the soloist leaves free
_FLOOR = 1e-6  # of the mean power: emptier bands hold only rounding errors


class Find(NamedTuple):
    start: int  # the played sample with which the heard ones begin
    prominence: float  # the peak over the correlation's root mean square
    power: float  # the gain, if all that was heard is echo


class Match(NamedTuple):
    lag: float  # samples by which the echo comes later than predicted
    coherence: float  # at that lag, from 0 to 1
    unmoved: float  # and at none
    gain: float  # of the echo over the prediction
    share: float  # the prediction's part of the two powers, which is a half if nothing else sounds
    misfit: float  # the share of the echo's power that is left, in partials that the soloist leaves free


def find(heard: Floats, played: Floats) -> Find:
    """Where `heard`, of `WINDOW` samples, lies in `played`, shaped (channels, more samples)."""
    size = played.shape[1]
    ours, theirs = np.fft.rfft(heard * _TAPER, size), np.fft.rfft(played)
    weights = 1 / np.sqrt(_smooth(abs(ours) ** 2)) / np.sqrt(_smooth((abs(theirs) ** 2).sum(0)))
    correlations = abs(np.fft.irfft(theirs * (ours.conj() * weights))[:, : size - WINDOW])
    channel, index = np.unravel_index(np.argmax(correlations), correlations.shape)
    peak, usual = correlations[channel, index], np.sqrt(np.mean(correlations[channel] ** 2))
    power = np.mean(heard**2) / (np.mean(played[:, index : index + WINDOW] ** 2) + 1e-20)
    return Find(int(index), float(peak / (usual + 1e-20)), float(power))


def match(heard: Floats, predicted: Floats) -> Match:
    """Both have `WINDOW` samples."""
    ours, theirs = np.fft.rfft(np.stack([heard, predicted]) * _TAPER)
    powers = abs(ours) ** 2, abs(theirs) ** 2
    weights = 1 / _smooth(powers[0] + powers[1])
    whole, echo = (float(power @ weights) + 1e-20 for power in powers)
    reach = _FINE * _REACH
    fine = np.fft.irfft(ours * theirs.conj() * weights, _FINE * WINDOW) * (_FINE * WINDOW / 2)
    correlation = np.concatenate([fine[-reach:], fine[:reach]])
    best = int(np.argmax(correlation[1:-1])) + 1
    before, peak, after = correlation[best - 1 : best + 2].tolist()
    between = (before - after) / min(2 * (before - 2 * peak + after), -1e-20)
    norm = (whole * echo) ** 0.5
    lag = (best + min(max(between, -1), 1) - reach) / _FINE
    strongest = np.argpartition(powers[1], -_STRONGEST)[-_STRONGEST:]
    left = np.sort(abs(ours - theirs)[strongest] ** 2 / (powers[1][strongest] + 1e-20))[int(_FREE * _STRONGEST)]
    return Match(lag, peak / norm, float(fine[0]) / norm, peak / echo, echo / (whole + echo), float(left))


def _smooth(powers: Floats) -> Floats:
    return np.convolve(powers, _BAND, "same") + (_FLOOR * powers.mean() + 1e-20)
