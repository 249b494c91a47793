"""What is played over a chord: how much each pitch class of the chroma and of the bass speaks for it.

The weights are rounded from a multinomial regression of each beat's chord on generated bands and real guitarists.
"""

import numpy as np

from scorefollow.base.compiled import Floats, Ints
from scorefollow.score.harmony import MAJOR_SCALE
from scorefollow.score.score import Chord

# Of the chroma. Thirds and sevenths say most, since pianists leave the root to the bass.
_ROOT, _FIFTH, _GUIDE_TONE = 2.0, 2.8, 5.0
_ADDED_SEVENTH, _NINTH, _SIXTH = 2.0, 1.5, 0.5  # added unasked
_AVOIDED = -0.7  # the fourth over a major third, and a tone of the key that a chord tone displaces
# Of the bass
_BASS_ROOT, _BASS_FIFTH, _BASS_TRITONE = 5.5, 2.0, 2.0  # the tritone is the root of a dominant's substitute
_BASS_ARRIVAL = 2.5  # more for the root in a chord's first beat, since a walking bass leaves it later


def profile(chord: Chord, key: tuple[int, bool], *, arriving: bool = False) -> Floats:
    """(chroma and bass, 12), each with a mean of zero."""
    weights = np.zeros((2, 12))
    if not chord.tones:
        return weights
    chroma, bass = weights  # by semitones above the root
    steps = {(tone - chord.root) % 12 for tone in chord.tones}
    scale = {(step + key[0] + 3 * key[1] - chord.root) % 12 for step in MAJOR_SCALE}
    chroma[[2, 9]] = _NINTH, _SIXTH
    if not steps & {10, 11}:
        chroma[[*scale & {10, 11}]] = _ADDED_SEVENTH
    displaced = {(step + way) % 12 for step in steps - scale for way in (-1, 1)} & scale - {2, 9}
    chroma[[*displaced, *[5] * (4 in steps)]] = _AVOIDED
    chroma[[*steps]] = _GUIDE_TONE
    chroma[[*steps & {7}]], chroma[0] = _FIFTH, _ROOT
    bass[[*steps & {6, 7}]] = _BASS_FIFTH
    bass[6] = _BASS_TRITONE if {4, 10} <= steps else bass[6]
    bass[0] = _BASS_ROOT
    bass[(chord.bass - chord.root) % 12] = _BASS_ROOT + _BASS_ARRIVAL * arriving
    return np.roll(weights - weights.mean(axis=1, keepdims=True), chord.root, axis=1)


def in_keys(weights: Floats, keys: Ints) -> Floats:
    """(rows, chromas, 12) to a matrix that takes those chromas to (key, row), flattened."""
    turned = np.stack([np.roll(weights, key, axis=2) for key in keys])
    return np.ascontiguousarray(turned.reshape(len(keys) * len(weights), -1).T, np.float32)
