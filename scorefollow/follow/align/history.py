"""The beam's past, kept beyond the ring that the live follower needs."""

from typing import NamedTuple

from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.paths import TRACE_LENGTH


class Visit(NamedTuple):
    step: int
    frame: float  # from 1
    heard: bool
    shift: int


class History:
    def __init__(self, beam: Beam) -> None:
        self._beam, self._saved_at = beam, 0
        self._entries: dict[int, tuple[Visit, int]] = {}

    def keep(self) -> None:
        """Call after every frame: before the ring comes round, it saves what the living paths descend from."""
        traced = int(self._beam.counts["traced"][0])
        if traced - self._saved_at > TRACE_LENGTH // 2:
            self._saved_at = traced
            self._save()

    def best(self) -> list[Visit]:
        self._save()
        visits, trace = [], int(self._beam.paths["trace"][self._beam.counts["best"][0]])
        while trace >= 0:
            visit, trace = self._entries[trace]
            visits.append(visit)
        return visits[::-1]

    def _save(self) -> None:
        for trace in self._beam.paths["trace"][: self._beam.counts["paths"][0]].tolist():
            while trace >= 0 and trace not in self._entries:
                step, frame, parent, attack, shift = self._beam.trace[trace % TRACE_LENGTH].item()
                self._entries[trace] = Visit(step, frame, attack > 0, shift), parent
                trace = parent
