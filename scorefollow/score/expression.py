"""How a score says that its notes are to be played. Positions are in quarters, with repeats written out.

These are the signs as printed, and what they do to the sound is the player's choice. So a `Note` keeps its full
written length under a staccato dot, and its velocity is that of the last dynamic mark, before any accent or hairpin.
A MIDI file has none of them: its lengths and velocities are already as played.
"""

from enum import IntFlag, auto
from typing import NamedTuple


class Touch(IntFlag):
    """The signs on one note, as in `Touch.STACCATO in note.touch`. A sign on a chord is on each of its notes."""

    PLAIN = 0
    STACCATO = auto()  # with TENUTO or SLURRED, it is portato
    STACCATISSIMO = auto()  # a wedge, or spiccato
    TENUTO = auto()
    ACCENT = auto()
    MARCATO = auto()
    SFORZANDO = auto()  # sf, sfz, fz, rfz and the like
    FORTE_PIANO = auto()  # fp or sfp: the attack is loud, and the note's velocity is the piano that follows
    SLURRED = auto()  # joined to the next note of its voice. A slur's last note has SLUR_END instead
    SLUR_END = auto()
    ARPEGGIO = auto()  # the part's notes that begin together and have this sign are spread, from the lowest
    ARPEGGIO_DOWN = auto()  # the same, from the highest
    TREMOLO = auto()  # one stroke of a tremolo. Tremolos are written out, so there is nothing to add
    GRACE = auto()  # a grace note, already placed just before its main note


class Ornament(NamedTuple):
    """A sign that is not written out. The auxiliaries are sounding MIDI pitches, by the key and the accidentals.

    | kind | notes |
    | --- | --- |
    | "" | no ornament |
    | "trill" | main and upper, by turns |
    | "mordent" | main, lower, main |
    | "inverted-mordent" | main, upper, main |
    | "turn" | upper, main, lower, main |
    | "inverted-turn" | lower, main, upper, main |
    | "delayed-turn", "delayed-inverted-turn" | the main note is held, and the turn comes at its end |
    """

    kind: str = ""
    upper: int = 0
    lower: int = 0


class Dynamic(NamedTuple):
    """The level from here on. Each jump restates the level in force where it lands."""

    quarter: float
    part: int
    velocity: int


class Hairpin(NamedTuple):
    """A wedge, or the word cresc. or dim. Where it leads is the part's `Dynamic` at or soon after `end`, if any."""

    quarter: float
    end: float
    part: int
    direction: int  # 1 for louder, -1 for softer


class Breath(NamedTuple):
    """A breath mark or a caesura, at the end of the note that it follows."""

    quarter: float
    part: int
