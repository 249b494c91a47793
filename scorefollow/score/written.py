"""Bars as they are printed, before repeats are written out. Places are quarters from the start of the bar."""

from dataclasses import dataclass, field

from scorefollow.score.score import Chord, Control, Marker, Note


@dataclass
class WrittenBar:
    number: int
    numerator: int = 4
    denominator: int = 4
    length: float = 0.0
    notes: list[Note] = field(default_factory=list)
    tied: set[int] = field(default_factory=set)  # the notes, by `Note.written`, that continue an earlier one
    controls: list[Control] = field(default_factory=list)
    tempos: dict[float, float] = field(default_factory=dict)
    markers: list[Marker] = field(default_factory=list)
    fermatas: list[float] = field(default_factory=list)
    chords: list[Chord] = field(default_factory=list)
    opens_repeat: bool = False
    repeat_times: int = 0  # if it closes a repeat: how often the passage is played
    ending: frozenset[int] = frozenset()  # if an ending begins here: on which passes it is played
    closes_ending: bool = False
    double_bar: bool = False
    signs: set[str] = field(default_factory=set)  # of segno, coda, to coda, fine, D.C. and D.S.

    @property
    def full(self) -> float:
        return 4 * self.numerator / self.denominator
