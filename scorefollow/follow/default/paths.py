"""What the beam is made of. The evidence, the slow belief and the estimate read these too."""

from typing import Annotated, NamedTuple

from scorefollow.audio.ear.network import HELD
from scorefollow.base.compiled import Floats, Record, Table
from scorefollow.follow.default.constants import Constants

WAITING = -1  # the onset of the path that has not begun
OPENING = 4  # onsets that a cough or a false start might pass for
LOWEST_SHIFT, HIGHEST_SHIFT = -40, 40  # semitones
SETTLED = 10  # frames after which an attack has been judged
TRACE_LENGTH = 2**16


class Path(Record):
    weight: float
    stretch: float  # log of (seconds played a marked second)
    variance: float  # of `stretch`
    home: float  # the long average of `stretch`
    unsteadiness: float  # variance of single notes about the tempo
    survival: float  # the chance that the note lasts as long as it has
    hazard: float  # the chance, in the last frame, that it ended
    attack: float  # the evidence for its attack so far
    parent_weight: float  # of the heaviest path merged into it, whose history it keeps
    onset: int
    shift: int
    age: int
    node: int
    trace: int  # its entry in the trace; until it is weighed, its parent's


class Node(Record):
    onset: int
    shift: int
    newborn: int  # the path that enters it in this frame, or -1
    heaviest: float
    oldest: int  # of the ear's age classes, the highest and lowest that a path here needs
    youngest: int
    sustain: float  # this frame's evidence for being here
    attack: Annotated[Floats, HELD]  # the evidence that it began at each of the ear's ages


class Arrival(Record):
    """A path's arrival at an onset."""

    onset: int
    frame: int
    parent: int
    attack: float
    shift: int


class Expected(Record):
    """An onset that the slow belief expects about now."""

    onset: int
    shift: int
    chance: float
    stretch: float


class Counts(Record):
    paths: int
    nodes: int
    traced: int
    frame: int
    best: int
    first: int  # the onset at which the player is awaited
    begun: int
    before_entry: float  # in company, the belief that the player has not come in yet


class Search(NamedTuple):
    paths: Table[Path]
    nodes: Table[Node]
    counts: Table[Counts]
    constants: Table[Constants]
