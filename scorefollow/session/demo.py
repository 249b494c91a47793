"""The demo: a minuet, and a synthesized performance of it whose onset times are known."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scorefollow.audio.synth.synth import open_audible, render
from scorefollow.audio.synth.wavetable import WavetableSynth
from scorefollow.base import midi
from scorefollow.base.compiled import Floats
from scorefollow.base.errors import Notice, ScorefollowError
from scorefollow.io.devices.playback import Sound
from scorefollow.io.devices.speakers import Speakers
from scorefollow.io.source import Block, Source
from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.score.score import Score

# Pitch, and after a colon the length in eighths
_MELODY = """D5:2 G4 A4 B4 C5 | D5:2 G4:2 G4:2 | E5:2 C5 D5 E5 F#5 | G5:2 G4:2 G4:2
    | C5:2 D5 C5 B4 A4 | B4:2 C5 B4 A4 G4 | F#4:2 G4 A4 B4 G4 | A4:6
    | D5:2 G4 A4 B4 C5 | D5:2 G4:2 G4:2 | E5:2 C5 D5 E5 F#5 | G5:2 G4:2 G4:2
    | C5:2 D5 C5 B4 A4 | B4:2 C5 B4 A4 G4 | A4:2 B4 A4 G4 F#4 | G4:6"""
_BASS = """G3:4 A3:2 | B3:6 | C4:6 | B3:6 | A3:6 | G3:6 | D4:2 B3:2 G3:2 | D4:2 D3 C4 B3 A3
    | B3:4 A3:2 | G3:2 B3:2 G3:2 | C4:6 | B3:2 C4 B3 A3 G3 | A3:4 F#3:2 | G3:4 B3:2 | C4:2 D4:2 D3:2 | G3:4 G2:2"""
_LOOKS = {
    "": "<type>eighth</type>",
    "2": "<type>quarter</type>",
    "4": "<type>half</type>",
    "6": "<type>half</type><dot/>",
}

RATE = 22_050
_PLAYED_ON = (71, 24)  # clarinet and guitar, where the score says piano

_BLOCK = 110  # samples: 5 ms, the grain of the notes' timing


def minuet() -> Score:
    parts = {"Melody": (_MELODY, "<sign>G</sign><line>2</line>"), "Bass": (_BASS, "<sign>F</sign><line>4</line>")}
    listing = "".join(f'<score-part id="{name}"><part-name>{name}</part-name></score-part>' for name in parts)
    body = "".join(f'<part id="{name}">{_bars(*part)}</part>' for name, part in parts.items())
    text = f'<score-partwise version="4.0"><part-list>{listing}</part-list>{body}</score-partwise>'
    return read_musicxml(text.encode(), "Minuet in G")


def _bars(text: str, clef: str) -> str:
    head = (
        "<attributes><divisions>2</divisions><key><fifths>1</fifths></key><time><beats>3</beats>"
        f'<beat-type>4</beat-type></time><clef>{clef}</clef></attributes><sound tempo="116"/>'
    )
    bars = ("".join(map(_note, bar.split(), range(5))) for bar in text.split("|"))
    return "".join(f'<measure number="{n}">{head * (n == 1)}{bar}</measure>' for n, bar in enumerate(bars, 1))


def _note(word: str, place: int) -> str:
    """Eighths come only as the last four notes of five."""
    name, _, eighths = word.partition(":")
    pitch = f"<pitch><step>{name[0]}</step><alter>{name.count('#')}</alter><octave>{name[-1]}</octave></pitch>"
    beam = "" if eighths else f"""<beam number="1">{ {1: "begin", 4: "end"}.get(place, "continue") }</beam>"""
    return f"<note>{pitch}<duration>{eighths or 1}</duration>{_LOOKS[eighths]}{beam}</note>"


class Performance(NamedTuple):
    samples: Floats
    times: Floats  # of each onset, in seconds
    quarters: Floats


def perform(score: Score, start: float = 1.0) -> tuple[Performance, list[tuple[float, bytes]]]:
    """Slower than marked, with phrases that ebb and flow and an imperfect hand. Also returns the MIDI messages."""
    random = np.random.default_rng(0)
    grid = np.arange(0, score.length + 1, 0.25)
    stretch = 1.08 + 0.12 * np.cos(2 * np.pi * grid / 12) + 0.5 * np.exp((grid - score.length) / 2)
    clock = start + np.cumsum(np.diff(score.tempo_map.seconds(grid), prepend=0) * stretch)
    quarters = np.unique([note.quarter for note in score.notes])
    times = np.interp(quarters, grid, clock) + random.normal(0, 0.012, len(quarters))
    messages = [(0.0, midi.program(part, program)) for part, program in enumerate(_PLAYED_ON)]
    for note in score.notes:
        begin = float(np.interp(note.quarter, quarters, times))
        length = float(np.interp(note.end, grid, clock) - begin) * random.uniform(0.75, 0.9)
        messages.append((begin, midi.note_on(note.part % 2, note.pitch, int(random.uniform(60, 100)))))
        messages.append((begin + length, midi.note_off(note.part % 2, note.pitch)))
    dry = np.concatenate(list(render(WavetableSynth(RATE), sorted(messages), RATE, tail=2.0)))
    return Performance((dry + random.normal(0, 0.001, len(dry))).astype(np.float32), times, quarters), sorted(messages)


class DemoTake(Source):
    """Its notes go to the speakers as their samples go to the follower."""

    name, rate = "the demo", RATE

    def __init__(
        self, performance: Performance, messages: Sequence[tuple[float, bytes]] = (), speakers: str | None = None
    ) -> None:
        """With `messages` it is played aloud. If it cannot be, `notice` says why."""
        self._samples, self._messages = performance.samples, [*reversed(messages)]
        self._speakers: Speakers | None = None
        self.notice: Notice | None = None
        try:
            self._speakers = Speakers(speakers, Sound(open_audible, None)) if messages else None
        except ScorefollowError as error:
            self.notice = Notice(f"The demo is silent. {error}")

    def blocks(self) -> Iterator[Block]:
        for at in range(0, len(self._samples), _BLOCK):
            while self._speakers and self._messages and self._messages[-1][0] <= at / self.rate:
                self._speakers.send(self._messages.pop()[1])
            yield Block(self._samples[at : at + _BLOCK, None], math.nan)

    def close(self) -> None:
        if self._speakers:
            self._speakers.close()
