"""What a band might play over a chart: timed notes for `bands.py` to sound.

It plays what misleads a follower: swing, a walking bass, rootless voicings, substitutions, anticipated chords,
lines that leave the key, double-time runs and strummed sixteenths.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scorefollow.follow.model.chart import CELLS, Chart
from scorefollow.score.chords import chord_from
from scorefollow.score.score import Chord

CHORDS, SOLO, BASS, DRUMS = 0, 1, 2, 9  # MIDI channels
KICK, RIM, SNARE, HAT, PEDAL_HAT, CRASH, RIDE = 36, 37, 38, 42, 44, 49, 51
SCALES = {
    "major": [(0, 2, 4, 5, 7, 9, 11), (0, 2, 4, 6, 7, 9, 11), (0, 2, 3, 4, 7, 9)],
    "minor": [(0, 2, 3, 5, 7, 9, 10), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 6, 7, 10)],
    "dominant": [(0, 2, 4, 5, 7, 9, 10), (0, 1, 3, 4, 6, 8, 10), (0, 1, 3, 4, 6, 7, 9, 10), (0, 2, 4, 5, 7, 9, 10, 11)],
    "diminished": [(0, 2, 3, 5, 6, 8, 9, 11), (0, 1, 3, 5, 6, 8, 10)],
}
ROOTLESS = {
    "major": [(4, 7, 9, 2), (4, 7, 11, 2), (4, 9, 2), (11, 4)],
    "minor": [(3, 7, 10, 2), (3, 10), (3, 5, 10)],
    "dominant": [(4, 9, 10, 2), (4, 10), (4, 8, 10, 1), (4, 10, 3), (4, 9, 10)],
    "diminished": [(0, 3, 6), (3, 5, 6)],
}
# Where in four beats the chords are struck
COMPING = [(0, 1.5), (1.5, 3.5), (0.5, 2), (0, 2), (1, 3.5), (0,), (3.5,), (0, 2.5), (1.5,), ()]
BOSSA = [(0, 1, 2.5, 3.5), (0.5, 2, 3), (0, 1.5, 3)]
STRUMS = [(0, 1, 1.5, 2.5, 3, 3.5), (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5), (0, 1, 2, 2.5, 3, 3.5), (0, 1.5, 3)]


class Stroke(NamedTuple):
    beat: float
    length: float
    pitch: int
    velocity: float
    channel: int


def quality(chord: Chord) -> str:
    steps = {(tone - chord.root) % 12 for tone in chord.tones}
    if 3 in steps and 4 not in steps:
        return "minor" if 7 in steps else "diminished"
    return "dominant" if 10 in steps else "major"


def above(low: int, pitch_class: int) -> int:
    return low + (pitch_class - low) % 12


class Band:
    """Plays `beats` quarters from the top of the form, round and round."""

    def __init__(self, chart: Chart, beats: int, tempo: float, random: np.random.Generator) -> None:
        self.random, self.beats, self.tempo = random, beats, tempo
        top = round(chart.top * CELLS)
        self.cells = top + np.arange(beats + 8) * CELLS % (len(chart.kind) - top)
        self.changes = [chart.kinds[kind] for kind in chart.kind[self.cells]]
        for n, chord in enumerate(self.changes):
            self.changes[n] = chord if chord.tones else self.changes[n - 1] if n else chart.kinds[1]
        self._tonic, self._bar = chart.key[0], chart.score.bars[-1].numerator

    def substitute(self, share: float) -> None:
        """Tritones and ii-Vs for dominants, the mediant for a major chord, and a dominant into the next chord."""
        starts = [n for n in range(self.beats) if self._changes_at(n)]
        for first, last in zip(starts, [*starts[1:], self.beats], strict=True):
            chord, half = self.changes[first], (last - first) // 2
            if self.random.random() >= share:
                continue
            choice = self.random.random()
            if quality(chord) == "dominant" and choice < 0.5:
                self.changes[first:last] = [chord_from(0, "", chord.root + 6, (0, 4, 7, 10))] * (last - first)
            elif quality(chord) == "dominant":
                self.changes[first : first + half] = [chord_from(0, "", chord.root + 7, (0, 3, 7, 10))] * half
            elif quality(chord) == "major" and choice < 0.4:
                self.changes[first:last] = [chord_from(0, "", chord.root + 4, (0, 3, 7, 10))] * (last - first)
            else:
                lead = chord_from(0, "", self.changes[last].root + self.random.choice([1, 7]), (0, 4, 7, 10))
                self.changes[last - min(half, 2) : last] = [lead] * min(half, 2)

    def _changes_at(self, beat: int) -> bool:
        return beat == 0 or self.changes[beat] != self.changes[beat - 1]

    def _chord(self, beat: float, early: float = 0.5) -> Chord:
        return self.changes[int(beat + early)]

    def _hits(self, pattern: Callable[[], tuple[float, ...]], span: float = 4) -> list[tuple[float, float]]:
        """Beats and the lengths until the next."""
        span = span * self._bar / 4
        beats = [
            bar + hit * span / self._bar
            for bar in np.arange(0, self.beats, span)
            for hit in pattern()
            if hit < self._bar
        ]
        beats = [beat for beat in beats if beat < self.beats]
        return [*zip(beats, np.diff([*beats, self.beats]), strict=True)]

    def _any(self, choices):
        return choices[self.random.integers(len(choices))]

    def bass(self, step: int) -> Iterator[Stroke]:
        """Walking with a `step` of one beat, or in two."""
        pitch = 38
        for beat in range(0, self.beats, step):
            chord, luck = self.changes[beat], self.random.random()
            if self._changes_at(beat) and luck < 0.75:
                tone = chord.bass
            elif self._changes_at(beat + step) and luck < 0.7 / step:
                tone = self.changes[beat + step].bass + self._any([-1, 1, 7, 2, -2])
            elif luck < 0.6 * step:
                tone = self._any([*chord.tones, chord.root, chord.root + 7])
            else:
                tone = pitch + self._any([-2, -1, 1, 2])
            pitch = above(min(max(pitch - 6, 28), 42), tone)
            yield Stroke(beat, 0.92 * step, pitch, 90, BASS)
            if self.random.random() < 0.1 * step:
                yield Stroke(beat + step - 0.5, 0.3, pitch + self._any([0, 1, 5]), 60, BASS)

    def comp(self, patterns: list[tuple[float, ...]], legato: float) -> Iterator[Stroke]:
        for beat, gap in self._hits(lambda: self._any(patterns)):
            chord = self._chord(beat)
            length = min(gap, 2.5) if self.random.random() < legato else 0.35
            for step in self._any(ROOTLESS[quality(chord)]):
                yield Stroke(beat, length, above(51, chord.root + step), 62, CHORDS)

    def solo(self, note: float) -> Iterator[Stroke]:
        """Phrases of notes of about that length. Some are blues on the tonic, or a semitone outside."""
        beat, pitch = self._any([0, 0, 0.5, 1]), 72
        while beat < self.beats:
            step = self._any([note, note, note, 1 / 3, 2 * note, note / 2 if self.tempo < 170 else note])
            manner, way, scale = self.random.random(), 1, int(self.random.integers(12))
            for _ in range(self.random.integers(3, 18)):
                if beat >= self.beats:
                    return
                chord, luck = self._chord(beat), self.random.random()
                scales = SCALES[quality(chord)]
                tones = [chord.root + n + (manner > 0.93) for n in scales[scale % len(scales) if scale > 5 else 0]]
                if manner < 0.15:
                    tones = [self._tonic + n for n in (0, 3, 5, 6, 7, 10)]
                elif luck < 0.3:
                    tones = list(chord.tones)
                elif luck > 0.82:
                    tones = list(range(12))
                way = 1 if pitch < 62 else -1 if pitch > 86 else way * self._any([1, 1, -1])
                pitch += way * min((way * (tone - pitch) - 1) % 12 + 1 for tone in tones)
                yield Stroke(beat, step, pitch, 85, SOLO)
                beat += step
            beat = np.ceil(2 * beat) / 2 + self._any([0.5, 1, 1.5, 2, 4]) * max(self.tempo / 150, 0.5)

    def guitar(self, picked: bool) -> Iterator[Stroke]:
        """Strummed or picked, in sixteenths if it is slow. The lowest string is not always the root."""
        pattern, span = self._any(STRUMS), 2 if self.tempo < 100 else 4
        for n, (beat, gap) in enumerate(
            self._hits(lambda: pattern if self.random.random() < 0.8 else self._any(STRUMS), span)
        ):
            chord = self._chord(beat, span / 8 * (beat % 1 > 0))
            colour = [chord.root + self._any([2, 5, 9])] * (self.random.random() < 0.2)
            strings = sorted({above(low, tone) for low in (47, 57) for tone in (*chord.tones, *colour)})
            strings = [above(40, chord.bass + 7 * (self.random.random() < 0.25)), *strings[-5:]]
            is_down = beat % (span / 4) == 0
            if picked:
                yield Stroke(beat, 3 * gap, strings[0] if n % 3 == 0 else self._any(strings[1:]), 80, CHORDS)
                continue
            for k, pitch in enumerate(strings if is_down else strings[:1:-1]):
                yield Stroke(beat + k * self.tempo * 1e-4, gap, pitch, 80 if is_down else 62, CHORDS)

    def drums(self, swung: bool) -> Iterator[Stroke]:
        for beat in range(self.beats):
            is_back = beat % self._bar % 2 == 1
            sounds = [(0, RIDE if swung else HAT, 95), (0.5, RIDE if swung else HAT, 75 * (is_back or not swung))]
            sounds += [(0, PEDAL_HAT if swung else RIM, 80 * is_back), (0, KICK, 45 if swung else 80 * (not is_back))]
            sounds += [(self._any([0, 0.5, 0.5]), self._any([SNARE, SNARE, KICK]), 75 * (self.random.random() < 0.3))]
            sounds += [(self._any([0, 0.5]), CRASH, 95 * (self.random.random() < 0.04))]
            yield from (Stroke(beat + at, 0.2, drum, velocity, DRUMS) for at, drum, velocity in sounds if velocity)
