"""The follower of the 2015 paper: distortion, online DTW, mooring points."""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import Spectrum
from scorefollow.base.compiled import Floats
from scorefollow.base.events import State
from scorefollow.base.settings import Settings
from scorefollow.follow.estimate import Estimate
from scorefollow.follow.model.states import Timeline
from scorefollow.follow.papers.mooring_2015.distortion import Distortion
from scorefollow.follow.papers.mooring_2015.dtw import CELL_SECONDS, OnlineDTW
from scorefollow.follow.papers.mooring_2015.mooring import Mooring, find_moorings
from scorefollow.score.score import Score

_HEARING_SECONDS = 0.055  # from an attack until it fills enough of the window to move the path
_SETTLE_FRAMES = 4  # for which the path must have left the opening silence, so that a click does not start it
_CONFIDENCE_RATE = 0.03


class PaperTracker:
    def __init__(
        self, score: Score, timeline: Timeline, bases: Floats, settings: Settings, distortion: Distortion
    ) -> None:
        self._score, self._timeline, self._distortion = score, timeline, distortion
        self._moorings = find_moorings(timeline, bases, settings.mooring_similarity)
        self._report = settings.report
        bounds = timeline.segment_seconds
        counts = np.append(np.maximum(np.rint(np.diff(bounds) / CELL_SECONDS), 1), 1).astype(int)
        self._first_cell = np.cumsum(counts) - counts
        self._cell_segment = np.repeat(np.arange(len(bounds)), counts)
        self._cell_quarter = score.tempo_map.quarters(np.interp(np.arange(counts.sum()), self._first_cell, bounds))
        self._cell_quarter[self._first_cell[self._timeline.onset_segment]] = self._timeline.onset_quarter
        self._segment_onset = np.maximum.accumulate(timeline.segment_onset)
        self.start_at(0)

    def start_at(self, onset: int) -> None:
        """Forget everything heard, and wait for that onset."""
        self._spectrum = Spectrum()
        self._distortion.reset()
        self._start = int(self._first_cell[self._timeline.onset_segment[onset]])
        # Cell 0 of the path is the wait for the first note. It borrows the closing rest's cost.
        self._rest = len(self._timeline.segment_state) - 1
        self._costs = np.zeros(self._rest + 2, np.float32)
        segments = np.append(self._cell_segment[self._start], self._cell_segment[self._start :] + 1)
        self._dtw = OnlineDTW(segments, step_weight=self._distortion.step_weight)
        self._mooring = Mooring(self._timeline, self._moorings, self._report, onset)
        self._confidence, self._playing, self._reported = 0.0, 0, 0.0

    def step(self, time: float, window: Floats) -> Estimate:
        self._spectrum.update(window)
        self._distortion.update(self._spectrum)
        low, high = self._dtw.segments()
        waiting = int(self._cell_segment[self._start])
        self._distortion.costs(max(low - 1, waiting), high - 1, self._costs[1:])
        self._distortion.costs(self._rest, self._rest + 1, self._costs[1:])
        self._costs[waiting] = self._costs[-1]
        step = self._dtw.step(self._costs)
        self._playing = self._playing + 1 if step or self._playing > _SETTLE_FRAMES else 0
        if self._playing <= _SETTLE_FRAMES:
            return self._estimate("waiting", float(self._cell_quarter[self._start]))
        cell = self._start + max(step - 1, 0)
        segment = self._cell_segment[cell]
        better_than_rest = 1 - self._costs[segment + 1] / max(self._costs[-1], 1e-9)
        self._confidence += _CONFIDENCE_RATE * (min(max(3 * float(better_than_rest), 0.0), 1.0) - self._confidence)
        heard_at = time - _HEARING_SECONDS - (self._playing == _SETTLE_FRAMES + 1) * _SETTLE_FRAMES * HOP_SECONDS
        reached, due = self._mooring.step(time, int(self._segment_onset[segment]), max(heard_at, 0.0))
        # A path cannot see repeated notes, so the position is at least as far as the onsets that were extrapolated.
        self._reported = max([self._reported, *(float(self._timeline.onset_quarter[n.onset]) for n in reached)])
        quarter = max(float(self._cell_quarter[cell]), self._reported)
        return self._estimate("finished" if segment == self._rest else "following", quarter)._replace(
            reached=reached, due=due
        )

    def _estimate(self, state: State, quarter: float) -> Estimate:
        return Estimate(state, quarter, self._score.tempo_map.tempo(quarter) / self._mooring.stretch, self._confidence)
