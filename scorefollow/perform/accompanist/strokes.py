"""Signs to strokes: how long a note is held, how a chord is spread, and the notes of an ornament."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from scorefollow.score.expression import Touch
from scorefollow.score.score import Note, TempoMap

_ORNAMENT_SECONDS = 0.075  # a note of a trill or a turn
_ORNAMENT_WEIGHT = 0.88  # of those after the first
_SPREAD_SECONDS = 0.045  # between the notes of an arpeggio
_LONGEST_STACCATO_SECONDS = 0.3
_HELD = {Touch.STACCATISSIMO: 0.3, Touch.STACCATO: 0.5, Touch.MARCATO: 0.75, Touch.SLUR_END: 0.85}  # of its length
_PORTATO = 0.75
_DELAYED_SHARE = 1 / 6  # of the main note, for each of the four at its end: the main note keeps a third at least
_FIGURES = {"mordent": "ml", "inverted-mordent": "mu", "turn": "uml", "inverted-turn": "lmu"}  # before the main note


class Stroke(NamedTuple):
    start: float  # seconds at the marked tempo
    end: float
    note: Note


def strokes(notes: Sequence[Note], tempo_map: TempoMap, stretch: float) -> Iterator[Stroke]:
    """`notes` are one part's, in order. Ornaments and arpeggios have their natural speed at that `stretch`."""
    starts = tempo_map.seconds([note.quarter for note in notes]).tolist()
    ends = tempo_map.seconds([note.end for note in notes]).tolist()
    for _, chord in groupby(map(Stroke, starts, ends, notes), lambda stroke: stroke.start):
        for stroke in _spread([_articulated(stroke, stretch) for stroke in chord], _SPREAD_SECONDS / stretch):
            if stroke.note.ornament.kind:
                yield from _ornamented(stroke, _ORNAMENT_SECONDS / stretch, tempo_map)
            else:
                yield stroke


def _articulated(stroke: Stroke, stretch: float) -> Stroke:
    touch, length = stroke.note.touch, stroke.end - stroke.start
    if not touch or stroke.note.ornament.kind:
        return stroke
    if Touch.STACCATO in touch and touch & (Touch.TENUTO | Touch.SLURRED):
        return stroke._replace(end=stroke.start + _PORTATO * length)
    if Touch.TENUTO not in touch:
        length *= next((share for sign, share in _HELD.items() if sign in touch), 1.0)
    if touch & (Touch.STACCATO | Touch.STACCATISSIMO):
        length = min(length, _LONGEST_STACCATO_SECONDS / stretch)
    return stroke._replace(end=stroke.start + length)


def _spread(chord: list[Stroke], step: float) -> list[Stroke]:
    """An arpeggio begins on the beat, and takes at most half of its shortest note."""
    signs = Touch.ARPEGGIO | Touch.ARPEGGIO_DOWN
    if not (rolled := [stroke for stroke in chord if stroke.note.touch & signs]):
        return chord
    rolled.sort(key=lambda stroke: stroke.note.pitch, reverse=Touch.ARPEGGIO_DOWN in rolled[0].note.touch)
    step = min(step, min(stroke.end - stroke.start for stroke in rolled) / 2 / len(rolled))
    plain = [stroke for stroke in chord if not stroke.note.touch & signs]
    return plain + [stroke._replace(start=stroke.start + n * step) for n, stroke in enumerate(rolled)]


def _ornamented(stroke: Stroke, step: float, tempo_map: TempoMap) -> Iterator[Stroke]:
    start, end, note = stroke
    kind, length = note.ornament.kind, end - start
    if kind == "trill":
        figure = "mu" * max(int(length / step - 1) // 2, 1) + "m"
        times = [start + length * n / len(figure) for n in range(len(figure))]
    elif kind.startswith("delayed-"):
        figure, step = "m" + _FIGURES[kind.removeprefix("delayed-")] + "m", min(step, length * _DELAYED_SHARE)
        times = [start, *(end - step * n for n in (4, 3, 2, 1))]
    else:
        figure = _FIGURES[kind] + "m"
        times = [start + n * min(step, length / len(figure)) for n in range(len(figure))]
    pitches = {"m": note.pitch, "u": note.ornament.upper, "l": note.ornament.lower}
    lighter = max(round(note.velocity * _ORNAMENT_WEIGHT), 1)
    for letter, begins, ends in zip(figure, times, [*times[1:], end], strict=True):
        played = note._replace(pitch=pitches[letter])
        if begins > start:
            played = played._replace(quarter=float(tempo_map.quarters(begins)), velocity=lighter)
        yield Stroke(begins, ends, played)
