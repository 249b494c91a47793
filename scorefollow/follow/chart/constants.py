"""The lead-sheet follower's constants. Evidence is in nats."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChartConstants:
    # What is played over a chord, as odds against a tone outside both the chord and its scale
    chord_tone: float = 7.0
    scale_tone: float = 3.5
    bass_root: float = 5.0

    # Evidence. The first three are for a second of sound
    harmony_weight: float = 3.0
    bass_weight: float = 1.5
    melody_weight: float = 2.0
    beat_odds: float = 3.0  # of an attack on a beat, against one between the eighths
    offbeat_odds: float = 2.5
    rhythm_weight: float = 1.0  # an attack

    # Motion
    usual_tempo: float = 125.0
    tempo_spread: float = 0.35  # of its logarithm
    tempo_change: float = 0.05  # a second: the chance of moving to a neighbouring tempo
    slip: float = 0.3  # a second: the chance of gaining or losing a cell
    jump: float = 0.02  # at a section's end: the chance of going on with another
    stray: float = 1e-4  # a second: the chance of being anywhere, in any key
    from_the_top: float = 0.95  # the chance that playing begins in the first bar


DEFAULTS = ChartConstants()
