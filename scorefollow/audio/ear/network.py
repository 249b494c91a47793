"""The ear: a small network that says, for every pitch, whether it sounds and how long ago it began.

The same weights slide along the pitch axis. Each layer reads the one below at a few taps, each a number of
frames back and of semitones up, so it is causal. `scripts/training/train_ear.py` trains it on synthesized audio.
"""

from functools import cache
from pathlib import Path

import numpy as np

from scorefollow.audio.lanes import LANES, add_scaled, load, store_above
from scorefollow.audio.spectrum import BINS, BINS_PER_SEMITONE, LONG, PITCHES, SHORT, Spectrum
from scorefollow.base.compiled import Floats, Ints, kernel

_CHANGES = ((LONG, 1), (LONG, 3), (LONG, 8), (SHORT, 1), (SHORT, 3))  # taper, and frames back
FEATURES = (3 + len(_CHANGES)) * BINS_PER_SEMITONE
_MEMORY = 9
_SLOW = 0.025  # a frame: the slow average, which learns the noise and the hall, spans 0.4 s

# The classes: a note that began under 2, 4, 6, 9, 13 or 20 frames ago, an older note, and none.
AGE_EDGES = (2, 4, 6, 9, 13, 20)
HELD, SILENT = len(AGE_EDGES), len(AGE_EDGES) + 1
CLASSES = SILENT + 1

TAPS = (
    ((0, -1), (0, 0), (0, 1)),  # neighbouring bins
    tuple((0, up) for up in (-19, -12, -2, 0, 2, 12, 19, 24, 28, 31, 34, 36)),  # harmonics and subharmonics
    ((0, 0), (2, 0), (5, 0), (10, 0)),  # the recent past
    ((0, -1), (0, 0), (0, 1), (1, 0)),
)
WIDTHS = (FEATURES, 12, 20, 16, CLASSES)  # multiples of four

# Activations are rows of one array: for each layer, for each remembered frame, for each channel.
_SPAN, _MARGIN, _ROW = 6 * LANES, 24, 160  # the margins are zeros, for taps that reach past the pitch axis
_DEPTHS = (*(1 + max(back for back, _ in taps) for taps in TAPS), 1)
_FIRST_ROWS = tuple(sum(np.multiply(_DEPTHS, WIDTHS)[:n].tolist()) for n in range(len(WIDTHS) + 1))
_TAP_COUNTS = tuple(len(taps) for taps in TAPS)
_ALL_TAPS = np.array([tap for taps in TAPS for tap in taps])


class Features:
    """Fills `out[:FEATURES, first : first + PITCHES]`."""

    def __init__(self, out: Floats, first: int = 0) -> None:
        self._out, self._first = out, first
        self._past = np.zeros((_MEMORY + 1, 2, BINS), np.float32)  # the last row holds the slow average
        self._frame = 0

    def update(self, spectrum: Spectrum) -> None:
        _features(spectrum.bands, spectrum.peak, self._frame, self._past, self._out, self._first)
        self._frame += 1


@kernel
def _features(bands: Floats, peak: Floats, frame: int, past: Floats, out: Floats, first: int) -> None:
    """`past` is ordered by the third of a semitone and then by pitch, as the features are."""
    now, slow = past[frame % _MEMORY], past[_MEMORY, LONG]
    for row in range(2):
        for pitch in range(PITCHES):
            for third in range(BINS_PER_SEMITONE):
                now[row, third * PITCHES + pitch] = bands[row, pitch * BINS_PER_SEMITONE + third]
        for b in range(BINS):
            now[row, b] = np.sqrt(now[row, b])
    for older in range(1, _MEMORY + 1 if frame == 0 else 0):
        for b in range(BINS):
            past[older, LONG, b], past[older, SHORT, b] = now[LONG, b], now[SHORT, b]
    for b in range(BINS):
        slow[b] += np.float32(_SLOW) * (now[LONG, b] - slow[b])
    top = np.float32(np.sqrt(peak[0]))
    scale, floor = np.float32(2) / top, np.float32(0.2) * top  # changes 56 dB under the peak count for little
    for feature in range(FEATURES):
        kind, start, target = feature // BINS_PER_SEMITONE, feature % BINS_PER_SEMITONE * PITCHES, out[feature, first:]
        if kind < 2:
            new = now[kind, start:]
            for pitch in range(PITCHES):
                target[pitch] = new[pitch] * scale - np.float32(0.8)
            continue
        row, back = _CHANGES[max(kind - 3, 0)]
        new, old = now[row, start:], past[_MEMORY if kind == 2 else (frame - back) % _MEMORY, row, start:]
        for pitch in range(PITCHES):
            target[pitch] = np.float32(6) * (new[pitch] - old[pitch]) / (new[pitch] + old[pitch] + floor)


class Ear:
    """After each `update`, `chances` (CLASSES, PITCHES) holds each pitch's probability of each class."""

    def __init__(self) -> None:
        self.chances = np.zeros((CLASSES, PITCHES), np.float32)
        self._rows = np.zeros((_FIRST_ROWS[-1], _ROW), np.float32)
        self._sources = np.zeros(max(_TAP_COUNTS), np.int64)
        self._features = Features(self._rows, _MARGIN)
        self._weights, self._biases, _ = _network()
        self._frame = 0

    def update(self, spectrum: Spectrum) -> None:
        self._features.update(spectrum)
        _listen(self._rows, self._weights, self._biases, self._sources, self._frame, self.chances)
        self._frame += 1


def class_priors() -> Floats:
    """How common each class was in training: dividing by this turns a chance into a likelihood ratio."""
    return _network()[2]


@cache
def _network() -> tuple[Floats, Floats, Floats]:
    """Weights in the order that the kernel reads them, and biases that keep the margins at zero."""
    with np.load(Path(__file__).with_name("weights.npz")) as stored:
        layers = range(len(TAPS))
        weights = [stored[f"weight{n}"].reshape(WIDTHS[n + 1] // 4, 4, -1).transpose(0, 2, 1).ravel() for n in layers]
        biases = np.concatenate([stored[f"bias{n}"].T for n in layers])
        padded = np.pad(biases, ((0, 0), (0, _SPAN - PITCHES)), constant_values=-1e9)
        return np.concatenate(weights), np.ascontiguousarray(padded), stored["prior"]


@kernel
def _listen(rows: Floats, weights: Floats, biases: Floats, sources: Ints, frame: int, chances: Floats) -> None:
    tap = weight = bias = 0
    for layer, taps in enumerate(_TAP_COUNTS):
        narrow, wide = WIDTHS[layer], WIDTHS[layer + 1]
        for n in range(taps):
            slot = (frame - _ALL_TAPS[tap + n, 0]) % _DEPTHS[layer]
            sources[n] = (_FIRST_ROWS[layer] + slot * narrow) * _ROW + _MARGIN + _ALL_TAPS[tap + n, 1]
        target = (_FIRST_ROWS[layer + 1] + frame % _DEPTHS[layer + 1] * wide) * _ROW + _MARGIN
        lowest = np.float32(0 if layer < len(_TAP_COUNTS) - 1 else -1e9)
        for channel in range(0, wide, 4):
            for pitch in range(0, _SPAN, LANES):
                at = (bias + channel) * _SPAN + pitch
                a, b = load(biases, at), load(biases, at + _SPAN)
                c, d = load(biases, at + 2 * _SPAN), load(biases, at + 3 * _SPAN)
                at = weight + channel * taps * narrow
                for n in range(taps):
                    for below in range(narrow):
                        x = load(rows, sources[n] + below * _ROW + pitch)
                        a, b = add_scaled(a, x, weights, at), add_scaled(b, x, weights, at + 1)
                        c, d = add_scaled(c, x, weights, at + 2), add_scaled(d, x, weights, at + 3)
                        at += 4
                for n, total in enumerate((a, b, c, d)):
                    store_above(rows, target + (channel + n) * _ROW + pitch, total, lowest)
        tap, weight, bias = tap + taps, weight + wide * taps * narrow, bias + wide
    _softmax(rows[_FIRST_ROWS[-2] :], chances)


@kernel
def _softmax(logits: Floats, chances: Floats) -> None:
    """(1 + x/256)^256 stands in for exp, because it vectorizes."""
    for pitch in range(PITCHES):
        top = logits[0, _MARGIN + pitch]
        for c in range(1, CLASSES):
            top = max(top, logits[c, _MARGIN + pitch])
        for c in range(CLASSES):
            chances[c, pitch] = max(logits[c, _MARGIN + pitch] - top, np.float32(-30))
    for c in range(CLASSES):
        for pitch in range(PITCHES):
            x = np.float32(1) + chances[c, pitch] * np.float32(1 / 256)
            for _ in range(8):
                x *= x
            chances[c, pitch] = x
    for pitch in range(PITCHES):
        total = np.float32(0)
        for c in range(CLASSES):
            total += chances[c, pitch]
        for c in range(CLASSES):
            chances[c, pitch] *= np.float32(1) / total
