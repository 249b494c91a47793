"""What the slow belief is made of. A cell is a place in a key, and only those with some probability are kept."""

from typing import NamedTuple

from scorefollow.base.compiled import Floats, Ints, Record, Table
from scorefollow.follow.default.parameters import Parameters

TEMPOS = 32
LANE = 2**24  # a cell's id is `shift * LANE + place`, so that sorted ids run along each key's places


class Summary(Record):
    cells: int
    first: int  # the place at which the player is awaited
    lead: int  # and the one from which others may play up to it
    hand: int  # the one that plays, as the beam has it
    waiting: float  # the probability that nothing has begun
    before_entry: float  # and that the player has not
    home: float  # the long average of `stretch`
    gain: float  # nats an update by which the music has lately fitted the belief better than chance
    best_gain: float
    # Of the likeliest second of the score:
    share: float
    place: float
    shift: int
    stretch: float  # log of (seconds played a marked second)
    stopped: float  # the share of it in which the player has stopped


class Cells(NamedTuple):
    ids: Ints  # in order
    moving: Floats  # (cell, tempo): the probability of passing through it at that tempo
    stopped: Floats  # and of standing still in it
    sums: Floats  # the probability of all the cells before each
    summary: Table[Summary]
    parameters: Table[Parameters]
