"""The lead-sheet follower's constants. Evidence is in nats."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChartConstants:
    # Evidence, for a second of sound. More of it decides sooner, and is sooner misled
    harmony_weight: float = 1.0
    melody_weight: float = 2.0
    anticipation: float = 0.4  # the next chord's share in the last eighth before it
    attack_weight: float = 8.0
    low_attack_weight: float = 5.0
    offbeat: float = 0.65  # how strong attacks are there, against those on the beat
    sixteenth: float = 0.45  # the same, at slow tempos
    timing_seconds: float = 0.03  # the spread of attacks round their places
    rhythm_memory: float = 4.0  # seconds: longer finds the tempo sooner, and holds a multiple of it for longer

    # Motion
    usual_tempo: float = 130.0
    tempo_spread: float = 0.45  # of its logarithm
    marked_spread: float = 0.25  # the same, round the chart's own tempo or its style's
    tempo_change: float = 0.05  # a second: the chance of moving to a neighbouring tempo
    slip: float = 0.02  # a cell: the chance of gaining or losing one
    jump: float = 0.02  # at a section's end: the chance of going on with another
    stray: float = 1e-4  # a second: the chance of being anywhere, in any key
    from_the_top: float = 0.95  # the chance that playing begins in the first bar
    late_start: float = 0.02  # a second: the chance that the form begins only now, after an introduction
    introduction_seconds: float = 8.0  # over which that chance fades
    restart: float = 1e-3  # to this, for a band that begins after tuning up, or breaks off and begins again

    loyalty: float = 2.0  # how much likelier another place must be to leap to it
    least_fit: float = 0.4  # more notices another tune sooner, and doubts a free solo


DEFAULTS = ChartConstants()
