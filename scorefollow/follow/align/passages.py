"""What the aligners of charts and songs share: the recording's features, in passages of music."""

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.settings import Settings
from scorefollow.follow.chart.gate import Gate
from scorefollow.follow.chart.listening import Listener

_SHORTEST_FRAMES = 100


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
