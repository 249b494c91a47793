"""The song follower's constants. Evidence is in nats."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SongConstants:
    # Evidence. More of it sees a change sooner, and takes more passing notes for changes
    harmony_weight: float = 4.2  # for a second of sound
    attack_weight: float = 0.6  # for a standard deviation: chords change where something is struck

    # Lengths. Most are simple shares or multiples of a bar, whose length is found while listening
    length_spread: float = 0.05  # of their logarithm: less expects changes more exactly, and suits rubato less
    free_lengths: float = 0.12  # the share that are of any length
    pace_change: float = 0.15  # at a change of chord: the chance that the bar's length moves a step

    # The order, as chances at a change of chord
    skip: float = 0.04  # a chord is left out, or is too short to hear
    restart: float = 5e-4  # the line is broken off and begun again
    line_again: float = 0.01  # at a line's end; and half as often, the last two lines
    jump: float = 1e-3  # at a line's end: to any line
    stanza_jump: float = 0.02  # at a stanza's end: to any stanza
    stray: float = 1e-5  # a second: the chance of being at any line, in any key
    from_the_top: float = 0.97  # the chance that playing begins with the first chord

    lead_seconds: float = 0.15  # more shows a change sooner, and more often too soon
    quantile: float = 0.55  # the same: a chord is left when its chance falls below this
    loyalty: float = 2.0  # how much likelier a place must be to go back or leap to it
    patience: float = 0.7  # and for how many seconds, if it is far: more keeps the page still, and is later
    least_fit: float = 0.5  # more than a chart's, since free lengths can be made to suit another song


DEFAULTS = SongConstants()
