"""What the beam is made of. The evidence, the slow belief and the estimate read these too."""

from typing import Annotated, NamedTuple

from scorefollow.audio.ear.network import HELD
from scorefollow.base.compiled import Floats, Record, Table
from scorefollow.follow.default.attacks import AGE
from scorefollow.follow.default.parameters import Parameters

WAITING = -1  # the step of the path that has not begun
OPENING = 4  # onsets that a cough or a false start might pass for
LOWEST_SHIFT, HIGHEST_SHIFT = -40, 40  # semitones
SHORTCUT_ODDS = 0.6  # of leaving a repeat out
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
    wrong: float  # the chance that its note is played at some other pitch
    parent_weight: float  # of the heaviest path merged into it, whose history it keeps
    step: int
    credit: float  # the chance that its last jump had beforehand, fading with each step
    shift: int
    age: int
    origin: int  # where that jump left from
    landing: int
    landed: int  # the frame
    node: int
    trace: int  # its entry in the trace; until it is weighed, its parent's


class Node(Record):
    step: int
    shift: int
    newborn: int  # the path that enters it in this frame, or -1
    heaviest: float
    oldest: int  # of the ear's age classes, the highest and lowest that a path here needs
    youngest: int
    sustain: float  # this frame's evidence for being here
    sustain_odds: float
    attack: Annotated[Floats, HELD]  # the evidence that it began at each of the ear's ages


class Arrival(Record):
    """A path's arrival at an onset."""

    step: int
    frame: int
    parent: int
    attack: float
    shift: int


class Proposal(Record):
    """A step at which the last attack may have been, in a run of attacks that began with a jump."""

    step: int
    shift: int
    length: int  # of the run before that attack
    odds: float  # against the followed path, before that attack
    rank: float  # and their log after it
    credit: float
    landing: int
    landed: int


class Expected(Record):
    """An onset that the slow belief expects about now."""

    step: int
    shift: int
    chance: float
    stretch: float


class Counts(Record):
    paths: int
    nodes: int
    traced: int
    frame: int
    best: int
    first: int  # the step at which the player is awaited
    beam: float
    most_paths: int
    explained: Annotated[
        Floats, AGE + 1
    ]  # the evidence that attacks gave the beam in each of the last frames, in a ring


class Search(NamedTuple):
    paths: Table[Path]
    nodes: Table[Node]
    counts: Table[Counts]
    parameters: Table[Parameters]
