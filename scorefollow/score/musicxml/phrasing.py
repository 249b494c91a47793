"""One part's dynamics, hairpins, articulation, slurs, breaths and pedal."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from xml.etree.ElementTree import Element

from scorefollow.base import midi
from scorefollow.score.expression import Breath, Dynamic, Hairpin, Touch
from scorefollow.score.form.signs import plain
from scorefollow.score.musicxml.marks import text_of
from scorefollow.score.musicxml.part import Direction, PartReader, Stem
from scorefollow.score.musicxml.values import number, words
from scorefollow.score.score import EPSILON, Control
from scorefollow.score.written import WrittenBar

_VELOCITIES = {
    "ppppp": 12, "pppp": 16, "ppp": 24, "pp": 36, "p": 49, "mp": 64,
    "mf": 80, "f": 96, "ff": 112, "fff": 124, "ffff": 127, "fffff": 127,
}  # fmt: skip
_TOUCHES = {
    "staccato": Touch.STACCATO, "staccatissimo": Touch.STACCATISSIMO, "spiccato": Touch.STACCATISSIMO,
    "tenuto": Touch.TENUTO, "detached-legato": Touch.STACCATO | Touch.TENUTO, "accent": Touch.ACCENT,
    "strong-accent": Touch.MARCATO,
}  # fmt: skip
_SFORZANDO = re.compile(r"s(f+z?|z)|f+z|rfz?|rinf")
_FORTE_PIANO = re.compile(r"(?:s?f+z?|mf)(m?p+)")
_SWELLS = {
    1: re.compile(r"\bcresc?(endo)?\b"),
    -1: re.compile(r"\b(dim(in(uendo)?)?|decresc?(endo)?|smorz\w*|morendo)\b"),
}
_SWELL_REACH = 8  # bars within which the next dynamic mark ends a "cresc."
_SWELL_BARS = 2  # and its length if none does
_LONGEST_SLUR = 200  # notes; the end of a longer one belongs to another, whose start was lost
_PEDAL_LAG = 0.1  # quarters: the pedal goes down just after the chord, so that the last one is not caught


class Phrasing:
    """Marks the part's stems, and adds to `bars` what belongs to no note. Positions run through the printed bars."""

    def __init__(self, reader: PartReader, part: int, bars: Sequence[WrittenBar]) -> None:
        self._part, self._bars = part, bars
        self._starts = [0.0, *accumulate(bar.length for bar in bars)]
        stems = [stem for bar in reader.stems for stem in bar]
        self._levels: dict[float, int] = {}
        self._stresses: dict[float, Touch] = {}
        for direction in reader.directions:
            self._dynamic(direction.element, self._position(direction))
            self._pedal(direction)
        for stem in stems:
            if "dynamics" in stem.signs:
                self._dynamic(stem.signs["dynamics"], self._position(stem))
        self._changes = sorted(self._levels)
        for position in self._changes:
            bar, place = self._locate(position)
            bar.dynamics.append(Dynamic(place, part, self._levels[position]))
        for start, end, louder in self._hairpins(reader.directions):
            bar, place = self._locate(start)
            bar.hairpins.append(Hairpin(place, place + end - start, part, louder))
        for stem in stems:
            self._articulate(stem)
        self._slur(stems)
        self.has_dynamics = bool(self._levels)

    def velocity(self, stem: Stem) -> int:
        at = bisect_right(self._changes, self._position(stem) + EPSILON)
        return self._levels[self._changes[at - 1]] if at else _VELOCITIES["mf"]

    def _position(self, item: Stem | Direction) -> float:
        return round(self._starts[item.bar] + min(item.place, self._bars[item.bar].length), 6)

    def _locate(self, position: float) -> tuple[WrittenBar, float]:
        index = min(max(bisect_right(self._starts, position + EPSILON), 1), len(self._bars)) - 1
        return self._bars[index], max(position - self._starts[index], 0.0)

    def _dynamic(self, element: Element, position: float) -> None:
        """The number that a program gives a sforzando is for that note alone, so it sets no level."""
        names = [words(mark, ".") or mark.tag for found in element.iter("dynamics") for mark in found]
        names = " ".join(names).split() or text_of(element).replace(".", " ").split()[:3]
        level = next((_VELOCITIES[name] for name in reversed(names) if name in _VELOCITIES), 0)
        stated = next(element.iter("sound"), element).get("dynamics")
        if falling := next(filter(None, map(_FORTE_PIANO.fullmatch, names)), None):
            self._stresses[position], level = Touch.FORTE_PIANO, _VELOCITIES.get(falling[1], _VELOCITIES["p"])
        elif any(map(_SFORZANDO.fullmatch, names)):
            self._stresses[position] = Touch.SFORZANDO
        elif stated is not None:
            level = min(max(round(0.9 * number(stated, 89)), 1), 127)
        if level:
            self._levels[position] = level

    def _pedal(self, direction: Direction) -> None:
        controls = self._bars[direction.bar].controls
        for pedal in direction.element.iter("pedal"):
            if pedal.get("type") in ("stop", "change"):
                controls.append(Control(direction.offset, self._part, midi.SUSTAIN, 0))
            if pedal.get("type") in ("start", "change"):
                controls.append(Control(direction.offset + _PEDAL_LAG, self._part, midi.SUSTAIN, 127))

    def _hairpins(self, directions: Sequence[Direction]) -> Iterator[tuple[float, float, int]]:
        opened: dict[tuple[str, str], tuple[Direction, int]] = {}
        for direction in directions:
            said = plain(text_of(direction.element))
            worded = next((louder for louder, pattern in _SWELLS.items() if pattern.search(said)), 0)
            for line in (*direction.element.iter("wedge"), *direction.element.iter("dashes")):
                key, kind = (line.tag, line.get("number", "1")), line.get("type", "")
                if kind == "stop" and key in opened:
                    first, louder = opened.pop(key)
                    start, end = self._position(first), self._position(direction)
                    yield start, end if end > start else self._starts[first.bar + 1], louder
                elif louder := {"crescendo": 1, "diminuendo": -1, "start": worded}.get(kind, 0):
                    opened[key], worded = (direction, louder), 0
            if worded:
                yield self._position(direction), self._open_end(direction), worded
        for direction, louder in opened.values():
            yield self._position(direction), self._open_end(direction), louder

    def _open_end(self, direction: Direction) -> float:
        reach, usual = (self._starts[min(direction.bar + n, len(self._bars))] for n in (_SWELL_REACH, _SWELL_BARS))
        at = bisect_right(self._changes, self._position(direction) + EPSILON)
        return self._changes[at] if at < len(self._changes) and self._changes[at] <= reach else usual

    def _articulate(self, stem: Stem) -> None:
        bar = self._bars[stem.bar]
        if stress := self._stresses.get(self._position(stem)):
            stem.touch |= stress
        for tag in stem.signs.keys() & _TOUCHES.keys():
            stem.touch |= _TOUCHES[tag]
        if (roll := stem.signs.get("arpeggiate")) is not None:
            stem.touch |= Touch.ARPEGGIO_DOWN if roll.get("direction") == "down" else Touch.ARPEGGIO
        if "fermata" in stem.signs:
            bar.fermatas.append(stem.end)
        if "breath-mark" in stem.signs or "caesura" in stem.signs:
            bar.breaths.append(Breath(min(stem.end, bar.length), self._part))

    def _slur(self, stems: Sequence[Stem]) -> None:
        """A slur that ends in another voice or staff joins the notes of the voice in which it began."""
        voices: dict[str, list[Stem]] = defaultdict(list)
        opened: dict[str, dict[str, int]] = defaultdict(dict)  # by number and voice: which of the voice's stems
        spans = []
        for stem in stems:
            slurs = [slur for head in stem.heads for slur in head.iter("slur")]
            for slur in sorted(slurs, key=lambda slur: slur.get("type") != "stop"):
                begun = opened[slur.get("number", "1")]
                if slur.get("type") == "start":
                    begun[stem.voice] = len(voices[stem.voice])
                elif slur.get("type") == "stop" and begun:
                    voice = stem.voice if stem.voice in begun else next(reversed(begun))
                    spans.append((voice, begun.pop(voice), stem))
            voices[stem.voice].append(stem)
        for voice, first, last in spans:
            end = bisect_left(voices[voice], self._position(last) - EPSILON, first, key=self._position)
            for stem in voices[voice][first : min(end, first + _LONGEST_SLUR)]:
                stem.touch = stem.touch & ~Touch.SLUR_END | Touch.SLURRED
            last.touch |= Touch.PLAIN if Touch.SLURRED in last.touch else Touch.SLUR_END
