"""What a frame says for each node of the beam: the ear judges its attack, and the ear and its basis its sustain."""

import numpy as np

from scorefollow.audio.ear.network import HELD, SILENT, class_priors
from scorefollow.audio.spectrum import BINS, BINS_PER_SEMITONE, PITCHES
from scorefollow.compiled import Floats, Ints, Records, kernel
from scorefollow.follow.default.beam import SETTLED, WAITING, Beam
from scorefollow.follow.default.chain import Chain
from scorefollow.model.states import REST
from scorefollow.papers.mooring_2015.distortion import BetaDistortion

BETA = 1.5  # whatever the bases were learned with, since this power is the one that is cheap to take


class Evidence:
    def __init__(self, chain: Chain, segment_state: Ints, bases: BetaDistortion, constants: Records) -> None:
        self._score = (*chain, segment_state, bases.weights, bases.offsets, class_priors(), constants)
        self._past = np.zeros((SETTLED, PITCHES), np.float32)

    def judge(self, beam: Beam, chances: Floats, frame: Floats, alone: float) -> None:
        """`alone` is from 0 to 1: bases describe the player alone, and mislead when the accompaniment is heard."""
        _judge(beam.nodes, beam.counts, chances, frame, alone, self._past, *self._score)


@kernel
def _row(pitch: int) -> int:
    """A note beyond the ear's range is heard at the nearest octave within it."""
    return pitch % 12 if pitch < 0 else pitch if pitch < PITCHES else PITCHES - 1 - (PITCHES - 1 - pitch) % 12


@kernel
def _similarity(frame: Floats, own: np.float32, weights: Floats, norm: float, shift: int) -> float:
    """The share of the frame that a basis explains at its best gain (eq. 4), moved by `shift` semitones."""
    bins = shift * BINS_PER_SEMITONE
    heard, basis = frame[max(bins, 0) : BINS + min(bins, 0)], weights[max(-bins, 0) :]
    gain = np.float32(0)
    for f in range(len(heard)):
        gain += heard[f] * basis[f]
    return float(gain * np.sqrt(gain) * norm / own)


@kernel
def _judge(
    nodes: Records,
    counts: Records,
    chances: Floats,
    frame: Floats,
    alone: float,
    past: Floats,
    steps: Records,
    chord_starts: Ints,
    chord_pitches: Ints,
    segment_state: Ints,
    weights: Floats,
    norms: Floats,
    priors: Floats,
    tuned: Records,
) -> None:
    constants = tuned[0]
    own = np.float32(0)
    for f in range(BINS):
        own += frame[f] * np.sqrt(frame[f])
    silence = _similarity(frame, own, weights[REST], norms[REST], 0)
    anywhere = np.zeros(HELD)
    for age in range(HELD):
        anywhere[age] = chances[age].sum()
    anywhere *= constants.wrong_note / 24  # a wrong note is one of about two octaves' worth
    before = past[counts[0].frame % SETTLED].copy()
    heard = past[counts[0].frame % SETTLED]
    for pitch in range(PITCHES):
        beside = 2 - chances[SILENT, max(pitch - 1, 0)] - chances[SILENT, min(pitch + 1, PITCHES - 1)]
        heard[pitch] = min(1 - chances[SILENT, pitch] + 2 * constants.off_pitch * beside, 1.0)
    music = 1 - chances[SILENT].min()
    hidden = np.log(min(0.03 + 3 * music, 1.0))  # a note may hide behind others, but not in silence
    for node in nodes[: counts[0].nodes]:
        if node.onset == WAITING:
            node.sustain = alone * constants.waiting_margin * music
            continue
        step = steps[node.onset]
        similarity = silence  # any note may have been cut short
        for state in segment_state[step.first_segment : min(step.end_segment, step.first_segment + 3)]:
            similarity = max(similarity, _similarity(frame, own, weights[state], norms[state], node.shift))
        sounding = chord_pitches[chord_starts[step.sounding] : chord_starts[step.sounding + 1]]
        held = 0.0
        for pitch in sounding:
            held += heard[_row(pitch + node.shift)]
        node.sustain = alone * constants.basis_weight * (similarity - silence) + constants.held_weight * held / len(
            sounding
        )
        chord = chord_pitches[chord_starts[step.chord] : chord_starts[step.chord + 1]][-12:]
        scale = constants.attack_weight * len(chord) ** (constants.chord_exponent - 1)
        for age in range(node.youngest, node.oldest + 1):
            odds = 1.0
            for pitch in chord:
                row = _row(pitch + node.shift)
                beside = chances[age, max(row - 1, 0)] + chances[age, min(row + 1, PITCHES - 1)]
                chance = chances[age, row] + constants.off_pitch * beside + anywhere[age]
                odds *= constants.missed_note + chance / (
                    priors[age] * (constants.doubt + constants.restrike * before[row])
                )
            node.attack[age] = scale * np.log(odds) + hidden
