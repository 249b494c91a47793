"""Offline alignment with a song sheet: the follower finds the key, and then the best path is taken in it."""

from dataclasses import replace

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats
from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Alignment
from scorefollow.follow.align.chart_path import PassageAligner, aligned
from scorefollow.follow.chart.listening import DELAY_FRAMES
from scorefollow.follow.model.chart import Chart
from scorefollow.follow.model.states import Timeline
from scorefollow.follow.song.chain import AGES, TICK_FRAMES, ChordEvidence, lengths
from scorefollow.follow.song.constants import DEFAULTS
from scorefollow.follow.song.order import build_order
from scorefollow.follow.song.tracker import SongTracker

_STEPS = 16  # of the path in each chord
_LONG_HOLD = 0.05  # the chance that a chord outlasts the last age
_ASTRAY = 1e-7  # the chance of any other chord next
_TO_THE_END = 20.0  # the odds that a passage ends with the last chord, against another


class SongAligner(PassageAligner):
    def __init__(self, chart: Chart, timeline: Timeline, settings: Settings, *, keyboard: bool = False) -> None:
        super().__init__(settings, keyboard=keyboard)
        self._chart, self._timeline = chart, timeline
        self._tracker = SongTracker(chart, timeline, settings, keyboard=keyboard)
        self._order, self._evidence = build_order(chart, DEFAULTS), ChordEvidence(chart, DEFAULTS)

    def finish(self) -> Alignment:
        keys = np.zeros(len(self.features), int)
        for frame, heard in enumerate(self.features):
            self._tracker.follow(frame * HOP_SECONDS, heard)
            keys[frame] = self._tracker.key
        played, votes = list[tuple[int, int, int]](), np.zeros(12)
        for first, heard in self.passages():
            key = int(np.bincount(keys[first + len(heard) // 2 : first + len(heard)]).argmax())
            votes[key] += len(heard)
            path = self._best_path(heard, key, played[-1][0] if played else 0)
            played += [(chord, first + start * TICK_FRAMES, first + end * TICK_FRAMES) for chord, start, end in path]
        chords, starts, ends = np.array(played, int).reshape(-1, 3).T
        frames = np.linspace(starts, ends, _STEPS, endpoint=False).T.ravel()
        bounds = self._order.quarters
        quarters = np.linspace(bounds[chords], bounds[chords + 1], _STEPS, endpoint=False).T.ravel()
        times, seconds = np.maximum(frames - DELAY_FRAMES, 0) * HOP_SECONDS, len(keys) * HOP_SECONDS
        found = aligned(self._chart, self._timeline, seconds, times, quarters, int(votes.argmax()), timed=False)
        expected, best = self._tracker.fit.sums
        return replace(found, doubtful=bool(expected < DEFAULTS.least_fit * best))

    def _best_path(self, heard: Floats, key: int, expected: int) -> list[tuple[int, int, int]]:
        """Each chord with the ticks at which it begins and ends, by a segmental Viterbi search."""
        order, chords = self._order, np.arange(len(self._order.kinds))
        ticks = [self._evidence.of(heard[n : n + TICK_FRAMES]) for n in range(0, len(heard), TICK_FRAMES)]
        sums = np.cumsum([np.zeros(len(chords)), *(harmony[key, order.kinds] for harmony, _ in ticks)], axis=0)
        lasting, following = np.log(lengths(DEFAULTS).mean(axis=0)), np.log(order.following + _ASTRAY)
        # Of the best path on which a chord begins at a tick: its nats less that chord's `sums`, and the chord before
        begun, before = np.zeros_like(sums), np.zeros(sums.shape, np.int16)
        ages = np.zeros(sums.shape, np.int16)  # and of that on which it ends there: how long it lasted
        begun[0] = np.log((order.entry(0, DEFAULTS) + order.entry(expected, DEFAULTS)) / 2 + _ASTRAY)
        for tick in range(1, len(sums)):
            ways = begun[max(tick - AGES, 0) : tick][::-1] + lasting[:tick, None]
            ages[tick], ended = ways.argmax(axis=0) + 1, ways.max(axis=0) + sums[tick]
            onward = ended[:, None] + following + (ticks[tick][1] if tick < len(ticks) else 0)
            onward[chords, chords] = ended + np.log(_LONG_HOLD)
            before[tick], begun[tick] = onward.argmax(axis=0), onward.max(axis=0) - sums[tick]
        ended[-1] += np.log(_TO_THE_END)
        path: list[tuple[int, int, int]] = []
        chord, tick = int(ended.argmax()), len(ticks)
        while tick:
            start = tick - int(ages[tick, chord])
            path.append((chord, start, path.pop()[2] if path and path[-1][0] == chord else tick))
            chord, tick = int(before[start, chord]), start
        return path[::-1]
