"""The offline method of the 2011 paper: beat-synchronous chroma against 36 chromagrams of the score.

The paper gives no skip costs. In its eq. 2 the labels of the two skips are exchanged.
"""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.spectrum import BINS, BINS_PER_SEMITONE, LOWEST_PITCH, PITCHES, SHORT, Spectrum, contrast
from scorefollow.audio.tuning import Tuning
from scorefollow.base.compiled import Floats, Ints, kernel
from scorefollow.follow.model.chart import CELLS, Chart
from scorefollow.follow.papers.lead_sheets_2011.beats import track_beats
from scorefollow.score import harmony

SEGMENT, HOP = 2.0, 0.25  # beats
SKIP_AUDIO, SKIP_SCORE = 1.3, 0.5  # radians
_SCALES = (1.0, 0.5, 2.0)  # the tracked beat may be half or twice the score's
_LAG_SECONDS = 0.03
_FOLD = np.eye(12, dtype=np.float32)[(np.arange(PITCHES) + LOWEST_PITCH) % 12]


class BeatAligner:
    def __init__(self, chart: Chart, tempo: float | None) -> None:
        self._chart, self._tempo = chart, tempo
        self._spectrum, self._tuning = Spectrum(), Tuning()
        self._chroma: list[Floats] = []
        self._strength: list[float] = []
        self._last = np.zeros(BINS, np.float32)

    def step(self, time: float, window: Floats) -> None:
        spectrum = self._spectrum
        spectrum.update(window, self._tuning.cents)
        self._tuning.update(spectrum)
        levels = np.log(spectrum.bands[SHORT] + 0.05 * spectrum.peak[0])
        self._strength.append(float(np.maximum(levels - self._last, 0).sum()) if self._strength else 0.0)
        self._last = levels
        peaks = contrast(spectrum, np.empty(BINS, np.float32))[1::BINS_PER_SEMITONE] * spectrum.peak[0]
        self._chroma.append(peaks**2 @ _FOLD)

    @property
    def seconds(self) -> float:
        return len(self._strength) * HOP_SECONDS

    def path(self) -> tuple[Floats, Floats, int]:
        """Times, the quarters played at them, and semitones above the chart. It is empty if no beat was heard."""
        beats = track_beats(np.array(self._strength), self._tempo) if self.seconds > 2 else np.zeros(0)
        if len(beats) <= SEGMENT + 1:
            return np.zeros(0), np.zeros(0), 0
        frames = np.interp(np.arange(0, len(beats) - 1 + HOP, HOP), np.arange(len(beats)), beats).astype(int)
        audio = _segments(np.add.reduceat(np.array(self._chroma), frames)[:-1])
        scores = {scale: self._score_chromagram(scale) for scale in _SCALES}
        trials = [(scale, shift) for scale in _SCALES for shift in range(12)]
        scale, shift = min(
            trials, key=lambda t: warp(audio, np.roll(scores[t[0]], t[1], axis=1), *self._jumps(t[0]), trace=False)[0]
        )
        _, path = warp(audio, np.roll(scores[scale], shift, axis=1), *self._jumps(scale))
        times = np.maximum(frames[: len(path)] * HOP_SECONDS - _LAG_SECONDS, 0)
        return times, path * HOP * scale, shift

    def _score_chromagram(self, scale: float) -> Floats:
        notes = [*self._chart.voicing(), *harmony.melody(self._chart.score)]
        return _segments(
            harmony.chroma(notes, np.arange(0, len(self._chart.kind) / CELLS + HOP * scale / 2, HOP * scale))
        )

    def _jumps(self, scale: float) -> tuple[Ints, Ints]:
        """The segments that begin and end sections."""
        bounds = (np.append(self._chart.starts, len(self._chart.kind)) / CELLS / HOP / scale).astype(int)
        return bounds[:-1], np.maximum(bounds[1:] - 1, 0)


def _segments(hops: Floats) -> Floats:
    """Sums over a segment about each hop, of norm one."""
    reach = round(SEGMENT / HOP / 2)
    sums = np.cumsum(np.pad(hops, ((reach + 1, reach), (0, 0))), axis=0, dtype=float)
    segments = sums[2 * reach :][: len(hops)] - sums[: len(hops)] + 1e-20
    return segments / np.linalg.norm(segments, axis=1, keepdims=True)


def warp(audio: Floats, score: Floats, starts: Ints, ends: Ints, *, trace: bool = True) -> tuple[float, Ints]:
    """The least cost of eq. 1 and 2, and the score segment of each audio segment."""
    sources = np.zeros((len(audio) if trace else 1, len(score)), np.uint16)
    costs = _accumulate(audio, score, starts[starts < len(score)], ends.clip(0, len(score) - 1), sources)
    path = [int(costs.argmin())]
    for row in sources[:0:-1]:
        path.append(int(row[path[-1]]))
    return float(costs.min()), np.array(path[::-1])


@kernel
def _accumulate(audio: Floats, score: Floats, starts: Ints, ends: Ints, sources: Ints) -> Floats:
    """`sources[i, j]` is where in row i - 1 the path to (i, j) came from."""
    old = np.zeros(len(score))  # eq. 1: the audio may start anywhere
    opens = np.zeros(len(score), np.bool_)
    opens[starts] = True
    for i in range(len(audio)):
        new, source, exit_ = np.empty(len(score)), sources[i % len(sources)], ends[np.argmin(old[ends])]
        for j in range(len(score)):
            product = 0.0
            for c in range(12):
                product += audio[i, c] * score[j, c]
            before = exit_ if opens[j] and (j == 0 or old[exit_] < old[j - 1]) else max(j - 1, 0)
            new[j], source[j] = old[before] + np.arccos(min(product, 1.0)), before  # eq. 3
            if old[j] + SKIP_AUDIO < new[j]:
                new[j], source[j] = old[j] + SKIP_AUDIO, j
            if j and new[j - 1] + SKIP_SCORE < new[j]:
                new[j], source[j] = new[j - 1] + SKIP_SCORE, source[j - 1]
        old = new
    return old
