"""When the onsets sounded, read off the followed path's history, and when the next ones will."""

from collections.abc import Iterator

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Table
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import Step
from scorefollow.follow.default.paths import TRACE_LENGTH, WAITING
from scorefollow.follow.default.reading import Reading
from scorefollow.follow.estimate import MOVED_SECONDS, Due, Reached
from scorefollow.follow.model.states import Timeline

_HORIZON_SECONDS = 0.35  # the next onset is always predicted, and so are those that follow within this
_MOST_PREDICTED = 6
_OVERDUE_SECONDS = 0.12  # after this a prediction has plainly failed, and is put off
_GIVE_UP_SECONDS = 3.0
_TAKEN_BACK = 3  # steps by which the position may retreat before they are reported again


class Timing:
    def __init__(self, timeline: Timeline, steps: Table[Step], beam: Beam, first: int) -> None:
        self._beam, self._quarters = beam, timeline.onset_quarter
        self._onsets, self._whole, self._seconds, self._last = (
            steps[field].tolist() for field in ("onset", "whole", "seconds", "last")
        )
        self._heard = WAITING, 0.0  # the last step that was reached, and its time
        self._first = self._next = first  # a whole step
        self._from_step, self._due = WAITING, 0.0

    def reached(self, time: float, now: Reading) -> list[Reached]:
        if now.step == WAITING or now.jumped or now.confirmed < self._next - _TAKEN_BACK:
            self._next, self._from_step = self._first if now.step == WAITING else self._whole[now.step], WAITING
        if now.confirmed < self._next:
            return []
        reached: list[Reached] = []
        for step, frames_ago, heard in [*self._arrivals(now)][::-1]:
            onset_time = time - (frames_ago + 0.5) * HOP_SECONDS
            if step and self._heard[0] == step - 1:
                reached += self._between(step, onset_time)
            reached.append(Reached(self._onsets[step], onset_time, heard))
            self._heard, self._next = (step, onset_time), self._whole[step] + 1
        return reached

    def due(self, time: float, now: Reading) -> list[Due]:
        """Nothing, unless the next onset's time has changed."""
        same, overdue = self._from_step == now.step, now.left < -_OVERDUE_SECONDS
        due = time + (-now.left if overdue else now.left)  # the longer a note has been held, the longer it will be
        stands = self._due > time if overdue else abs(due - self._due) <= MOVED_SECONDS
        if now.step == WAITING or now.left < -_GIVE_UP_SECONDS or (same and stands):
            return []
        self._from_step, self._due = now.step, due
        coming: list[Due] = []
        for step in range(now.step, now.step + _MOST_PREDICTED):
            if self._last[step]:
                break
            expected = max(due + (self._seconds[step + 1] - self._seconds[now.step + 1]) * now.stretch, time)
            if coming and expected > time + _HORIZON_SECONDS:
                break
            coming.append(Due(self._onsets[step + 1], expected))
        return coming

    def _arrivals(self, now: Reading) -> Iterator[tuple[int, int, bool]]:
        """From the latest back: each confirmed step that is news, its age in frames, and whether it was heard."""
        frame_now, trace = int(self._beam.counts["frame"][0]), int(self._beam.paths["trace"][now.leader])
        later = len(self._whole)
        while trace >= 0 and later > self._next:
            step, frame, trace, attack, _ = self._beam.trace[trace % TRACE_LENGTH].item()
            if not self._next <= self._whole[step] < later:
                break
            if (later := self._whole[step]) <= now.confirmed:
                yield step, frame_now - frame, attack > 0

    def _between(self, step: int, end: float) -> Iterator[Reached]:
        """The onsets on the way to `step`, of a trill or of the hand that does not play, spread evenly."""
        first, last = self._onsets[step - 1 : step + 1]
        for onset in range(first + 1, last):
            time = np.interp(self._quarters[onset], self._quarters[[first, last]], (self._heard[1], end))
            yield Reached(onset, float(time), False)
