"""Printed bars to a `Score`, with repeats written out and ties joined."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from scorefollow.score import limits
from scorefollow.score.repeats import unfold
from scorefollow.score.score import EPSILON, Bar, Marker, Note, Part, Score, TempoMap
from scorefollow.score.written import WrittenBar

_DIGITS = 9  # of a quarter: sums of tuplets meet again


def assemble(title: str, parts: Sequence[Part], written: Sequence[WrittenBar]) -> Score:
    order, shortcuts = unfold(written)
    limits.check(
        sum(len(written[n].notes) + len(written[n].chords) for n in order),
        limits.NOTES,
        "notes with its repeats written out",
    )
    marks = (
        len(b.controls) + len(b.tempos) + len(b.markers) + len(b.fermatas) for b in map(written.__getitem__, order)
    )
    limits.check(sum(marks), limits.NOTES, "marks with its repeats written out")
    starts = [0.0, *(round(q, _DIGITS) for q in accumulate(written[n].length for n in order))]
    played = [(start, written[n]) for start, n in zip(starts, order, strict=False)]
    bars = [
        Bar(start, written[n].number, written[n].numerator, written[n].denominator, _missing(written, n), n)
        for start, n in zip(starts, order, strict=False)
    ]
    chords = [chord._replace(quarter=start + chord.quarter) for start, bar in played for chord in sorted(bar.chords)]
    return Score(
        title,
        tuple(parts),
        tuple(sorted(_notes(played))),
        tuple(bars),
        TempoMap(_tempos(written, order, starts)),
        controls=tuple(sorted(c._replace(quarter=start + c.quarter) for start, bar in played for c in bar.controls)),
        markers=tuple(sorted({Marker(start + q, text) for start, bar in played for q, text in bar.markers})),
        fermatas=tuple(sorted({start + min(q, bar.length) - 0.01 for start, bar in played for q in bar.fermatas})),
        shortcuts=tuple((starts[first], starts[last]) for first, last in shortcuts),
        chords=tuple(chords),
        divisions=tuple(starts[n] for n in range(len(order)) if _divides(written, order, n)),
    )


def _divides(written: Sequence[WrittenBar], order: Sequence[int], place: int) -> bool:
    """Whether a repeat sign, a jump or a double bar comes before this bar. An ending belongs to what it ends."""
    bar, before = written[order[place]], written[order[place - 1]]
    if place == 0 or bar.opens_repeat:
        return True
    return not bar.ending and (order[place] != order[place - 1] + 1 or before.double_bar or before.repeat_times > 0)


def _missing(written: Sequence[WrittenBar], index: int) -> float:
    """Of a pickup, at the start or after a barline in the middle of a bar."""
    bar = written[index]
    completes = index == 0 or abs(written[index - 1].length + bar.length - bar.full) < EPSILON
    return max(bar.full - bar.length, 0.0) if completes and len(written) > 1 else 0.0


def _notes(played: Sequence[tuple[float, WrittenBar]]) -> list[Note]:
    notes: list[Note] = []
    latest: dict[tuple[int, int, float], int] = {}  # by part, pitch and end
    for start, bar in played:
        for note in sorted(bar.notes):
            quarter = round(start + note.quarter, _DIGITS)
            index = latest.get((note.part, note.pitch, round(quarter, 3))) if note.written in bar.tied else None
            if index is not None:
                notes[index] = notes[index]._replace(length=quarter + note.length - notes[index].quarter)
            elif quarter >= 0:
                index = len(notes)
                notes.append(note._replace(quarter=quarter))
            else:
                continue
            latest[note.part, note.pitch, round(quarter + note.length, 3)] = index
    return notes


def _tempos(
    written: Sequence[WrittenBar], order: Sequence[int], starts: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """After a jump the tempo is what is in force at that place on the page. The first mark holds from the start."""
    tempo = next((bar.tempos[min(bar.tempos)] for bar in written if bar.tempos), None)
    if tempo is None:
        return
    in_force = []
    for bar in written:
        in_force.append(tempo)
        tempo = bar.tempos[max(bar.tempos)] if bar.tempos else tempo
    last = None
    for start, index in zip(starts, order, strict=False):
        for place, tempo in sorted(({0.0: in_force[index]} | written[index].tempos).items()):
            if tempo != last:
                yield start + place, tempo
            last = tempo
