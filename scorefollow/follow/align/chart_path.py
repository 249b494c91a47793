"""What the aligners of charts and songs share: the recording's features going in, and an `Alignment` coming out."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.events import Event, Onset, Position
from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Alignment, Passage
from scorefollow.follow.chart.form import Form
from scorefollow.follow.chart.listening import Gate, Listener
from scorefollow.follow.model.chart import Chart
from scorefollow.follow.model.states import Timeline
from scorefollow.score.chords import class_name

_SHORTEST_FRAMES = 100

_LEAP = 2.0  # quarters
_PAUSE_SECONDS = 2.0
_LEAST_QUARTERS = 4.0


class PassageAligner:
    def __init__(self, settings: Settings, *, keyboard: bool) -> None:
        self._listener = Listener(settings, keyboard=keyboard)
        self.features: list[Floats] = []

    def step(self, time: float, window: Floats) -> None:
        self.features.append(self._listener.hear(window))

    def passages(self) -> list[tuple[int, Floats]]:
        """The music between long silences: each passage's first frame, and its features."""
        gate, spans = Gate(), []
        for frame, heard in enumerate(self.features, 1):
            passed = gate.passes(heard)
            if gate.just_opened:
                spans.append([frame - len(gate.backlog) - len(passed), frame])
            elif gate.open and not gate.quiet:
                spans[-1][1] = frame
        return [
            (first, np.array(self.features[first:last])) for first, last in spans if last - first > _SHORTEST_FRAMES
        ]


def aligned(
    chart: Chart, timeline: Timeline, seconds: float, times: Floats, quarters: Floats, shift: int, *, timed: bool = True
) -> Alignment:
    """The path was at those quarters at those times. A song is not `timed`, and has no tempo to tell."""
    steps = np.diff(quarters)
    cuts = np.flatnonzero((steps < 0) | (steps > _LEAP) | (np.diff(times) > _PAUSE_SECONDS)) + 1
    spans = [(a, b) for a, b in pairwise([0, *cuts, len(times)]) if b > a + 1 and quarters[b - 1] > quarters[a]]
    passages = [_run(timeline, times[a:b], quarters[a:b]) for a, b in spans]
    if not passages:
        return Alignment(chart.score, seconds, [])
    tempo = (
        60 * sum(np.ptp(passage.quarters) for passage in passages) / sum(np.ptp(passage.times) for passage in passages)
    )
    key = class_name(chart.key[0] + shift) + (" minor" if chart.key[1] else " major")
    summary = [f"Key: {key}. " + f"Tempo: {tempo:.0f}. " * timed + f"Form: {_form(chart, passages)}."]
    return Alignment(chart.score, seconds, passages, summary, lambda events: _named(chart, events))


def _run(timeline: Timeline, times: Floats, quarters: Floats) -> Passage:
    """With an entry at each half of a quarter, which is as finely as the path can be believed."""
    grid = np.unique([quarters[0], *np.arange(np.ceil(2 * quarters[0]) / 2, quarters[-1], 0.5), quarters[-1]])
    indices = np.flatnonzero((timeline.onset_quarter >= quarters[0] - 0.2) & (timeline.onset_quarter < quarters[-1]))
    played = np.interp(timeline.onset_quarter[indices], quarters, times).tolist()
    onsets = [
        Onset(t, t, float(timeline.onset_quarter[n]), timeline.onset_pitches[n], True)
        for t, n in zip(played, indices, strict=True)
    ]
    return Passage(np.interp(grid, quarters, times), grid, onsets)


def _form(chart: Chart, passages: list[Passage]) -> str:
    """Sections in the order played, with a comma wherever the player went back."""
    played: list[int] = []
    for passage in passages:
        visited = map(chart.section_at, np.arange(passage.quarters[0], passage.quarters[-1], 0.5).tolist())
        played += [index for index, halves in groupby(visited) if len([*halves]) >= 2 * _LEAST_QUARTERS]
    marks = ("" if n == 0 else ", " if index <= played[n - 1] else " " for n, index in enumerate(played))
    return "".join(mark + chart.sections[index].name for mark, index in zip(marks, played, strict=True))


def _named(chart: Chart, events: Iterable[Event]) -> Iterator[Event]:
    form = Form(chart)
    for event in events:
        if isinstance(event, Position):
            event.chord, event.section, event.chorus = form.at(event.time, max(event.quarter, 0.0))
        yield event
