"""Printed bars to a `Score`, with repeats written out and ties joined."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from scorefollow.score import limits
from scorefollow.score.expression import Dynamic, Hairpin, Touch
from scorefollow.score.form.movements import title_of
from scorefollow.score.form.route import unfold
from scorefollow.score.form.tempos import pace
from scorefollow.score.score import EPSILON, Bar, Marker, Movement, Note, Part, Score, TempoMap
from scorefollow.score.written import WrittenBar, doubts

_DIGITS = 9  # of a quarter: sums of tuplets meet again
_INSIDE = 0.01  # quarters before its end, at which a fermata is placed
_ENDINGS = Touch.SLURRED | Touch.SLUR_END | Touch.STACCATO | Touch.STACCATISSIMO  # of tied notes, the last has these
_Played = Sequence[tuple[float, WrittenBar]]


def assemble(
    title: str,
    parts: Sequence[Part],
    written: Sequence[WrittenBar],
    spans: Sequence[range] = (),
    verses: int | None = None,
) -> Score:
    """`spans` are the bars of each movement, if there are several."""
    order: list[int] = []
    shortcuts, firsts, tempos, marks, missing, doubted = [], [], [], [], [], []
    spans = spans or [range(len(written))]
    for number, span in enumerate(spans if written else (), 1):
        bars = written[span.start : span.stop]
        route, paced = unfold(bars, verses), pace(bars)
        firsts.append(len(order))
        shortcuts += [(len(order) + first, len(order) + last) for first, last in route.shortcuts]
        order += [span.start + n for n in route.order]
        tempos += paced.tempos
        marks += paced.marks
        missing += [lacking(bars, n) for n in range(len(bars))]
        doubted += doubts(bars, number if len(spans) > 1 else 0)
    _check_size([written[n] for n in order])
    starts = [0.0, *(round(q, _DIGITS) for q in accumulate(written[n].length for n in order))]
    placed = list(zip(starts, order, strict=False))
    played = [(start, written[n]) for start, n in placed]
    movements = [played[first:last] for first, last in pairwise([*firsts, len(order)])]
    pauses = {start + min(q, bar.length) for start, bar in played for q in bar.fermatas} | {
        starts[n] for n in firsts[1:]
    }
    return Score(
        title,
        tuple(parts),
        tuple(sorted(note for movement in movements for note in _notes(movement))),
        tuple(
            Bar(q, written[n].number, written[n].numerator, written[n].denominator, missing[n], n) for q, n in placed
        ),
        TempoMap(_changes([(start + q, tempo) for start, n in placed for q, tempo in sorted(tempos[n].items())])),
        controls=tuple(sorted(c._replace(quarter=start + c.quarter) for start, bar in played for c in bar.controls)),
        markers=tuple(sorted({Marker(start + q, text) for start, bar in played for q, text in bar.markers})),
        fermatas=tuple(sorted(end - _INSIDE for end in pauses)),
        shortcuts=tuple(sorted((starts[first], starts[last]) for first, last in shortcuts)),
        chords=tuple(c._replace(quarter=start + c.quarter) for start, bar in played for c in sorted(bar.chords)),
        divisions=tuple(starts[n] for n in range(len(order)) if _divides(written, order, n)),
        movements=tuple(Movement(starts[at], n, title_of(written[order[at]])) for n, at in enumerate(firsts, 1)),
        dynamics=tuple(sorted(_dynamics(written, placed))),
        hairpins=tuple(sorted(_hairpins(written, order, starts))),
        breaths=tuple(sorted({b._replace(quarter=start + b.quarter) for start, bar in played for b in bar.breaths})),
        tempo_marks=tuple(mark._replace(quarter=start + mark.quarter) for start, n in placed for mark in marks[n]),
        doubts=tuple(doubted),
        verses=max((bar.verses for bar in written), default=0),
        signs=tuple(bar.printed for bar in written) if any(bar.chords for bar in written) else (),
    )


def lacking(bars: Sequence[WrittenBar], index: int) -> float:
    """The quarters that a pickup lacks, at the start of a movement or after a barline in the middle of a bar."""
    bar = bars[index]
    completes = index == 0 or abs(bars[index - 1].length + bar.length - bar.full) < EPSILON
    return max(bar.full - bar.length, 0.0) if completes and len(bars) > 1 else 0.0


def _check_size(bars: Sequence[WrittenBar]) -> None:
    limits.check(len(bars), limits.BARS, "bars with its repeats written out")
    limits.check(sum(len(b.notes) + len(b.chords) for b in bars), limits.NOTES, "notes with its repeats written out")
    kinds = ((b.controls, b.words, b.markers, b.fermatas, b.dynamics, b.hairpins, b.breaths) for b in bars)
    limits.check(
        sum(len(marks) for kind in kinds for marks in kind), limits.NOTES, "marks with its repeats written out"
    )


def _divides(written: Sequence[WrittenBar], order: Sequence[int], place: int) -> bool:
    """Whether a repeat sign, a jump or a double bar comes before this bar. An ending belongs to what it ends."""
    bar, before = written[order[place]], written[order[place - 1]]
    if place == 0 or bar.opens_repeat:
        return True
    return not bar.ending and (order[place] != order[place - 1] + 1 or before.double_bar or before.repeat_times > 0)


def _changes(tempos: list[tuple[float, float]]) -> list[tuple[float, float]]:
    return [change for n, change in enumerate(tempos) if n == 0 or change[1] != tempos[n - 1][1]]


def _notes(played: _Played) -> list[Note]:
    """Either end of a tie is enough, since exports often lose the other.

    A grace note that opens the movement is struck with its main note, since no place comes before that.
    """
    notes: list[Note] = []
    ending: dict[tuple[int, int, float], list[tuple[int, bool]]] = defaultdict(list)  # by part, pitch and place
    visits, times = Counter(id(bar) for _, bar in played), Counter[int]()
    for start, bar in played:
        times[id(bar)] += 1
        claimed = {(note.quarter, note.pitch, note.part) for note in bar.tied}  # another voice may have the same note
        for note in sorted(bar.notes):
            if note in bar.passes and not bar.passes[note].includes(times[id(bar)], visits[id(bar)]):
                continue
            quarter = round(start + note.quarter, _DIGITS)
            before = ending.get((note.part, note.pitch, round(quarter, 2)), [])
            # Voices in unison have a tie each.
            index, tying = max(before, key=lambda one: (one[1], notes[one[0]].voice == note.voice), default=(-1, False))
            if index >= 0 and (note in bar.tied or (tying and (note.quarter, note.pitch, note.part) not in claimed)):
                notes[index] = _joined(notes[index], note, quarter + note.length)
                before.remove((index, tying))
            else:
                index = len(notes)
                notes.append(note._replace(quarter=max(quarter, played[0][0])))
            ending[note.part, note.pitch, round(quarter + note.length, 2)].append((index, note in bar.tying))
    return notes


def _joined(first: Note, last: Note, end: float) -> Note:
    touch = first.touch & ~(_ENDINGS | Touch.GRACE) | last.touch & _ENDINGS
    ornament = first.ornament if first.ornament.kind else last.ornament
    return first._replace(length=end - first.quarter, touch=touch, ornament=ornament, trill=first.trill or last.trill)


def _dynamics(written: Sequence[WrittenBar], placed: Sequence[tuple[float, int]]) -> list[Dynamic]:
    in_force: list[dict[int, int]] = [{}]
    for bar in written:
        marked = {mark.part: mark.velocity for mark in sorted(bar.dynamics)}
        in_force.append(in_force[-1] | marked if marked else in_force[-1])
    levels: dict[tuple[float, int], int] = {}
    for place, (start, index) in enumerate(placed):
        if place and index != placed[place - 1][1] + 1:
            levels |= {(start, part): velocity for part, velocity in in_force[index].items()}
        levels |= {(start + mark.quarter, mark.part): mark.velocity for mark in written[index].dynamics}
    return [Dynamic(quarter, part, velocity) for (quarter, part), velocity in levels.items()]


def _hairpins(written: Sequence[WrittenBar], order: Sequence[int], starts: Sequence[float]) -> Iterator[Hairpin]:
    """One that runs over a repeat sign ends where the music turns back."""
    turn = starts[-1]
    for place in reversed(range(len(order))):
        if place + 1 < len(order) and order[place + 1] != order[place] + 1:
            turn = starts[place + 1]
        for hairpin in written[order[place]].hairpins:
            start, end = starts[place] + hairpin.quarter, min(starts[place] + hairpin.end, turn)
            if end > start:
                yield hairpin._replace(quarter=start, end=end)
