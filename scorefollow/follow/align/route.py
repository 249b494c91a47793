"""From the beam's history to the route that was played.

The history is the best path that could be found going forwards. It finds each jump late, and some of its jumps are
the follower's and not the player's: to an identical passage, or away for some bars of wrong notes and back on time.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.follow.default.chain import Chain

_FITS = 0.4
_STRAY = 4  # a passage with fewer heard steps than this, between two jumps, was a mistake
_NEAR_FRAMES = 5
_SLIP_STEPS, _SLIP_FRAMES = 3, 200  # within these, a path that the slow belief began corrects the last, and is no jump
_LONGEST_DETOUR, _STOP_FRAMES = 3000, 50  # frames
_ON_TIME = 0.2  # the share by which a stretch of music may be longer or shorter than its neighbours' tempo makes it
_IDENTICAL = 0.9  # the share of chords that two passages must have in common
_SAME_QUARTERS = 0.08  # a note that is merged with the other hand's moves by this much
_TEMPO_STEPS = 12


class Visit(NamedTuple):
    step: int  # a whole one
    frame: float  # from 1
    heard: bool
    shift: int
    hand: int = 0


Run = list[Visit]  # of consecutive steps


class Repairer:
    """`attacks` are each one's frame and pitches, and `shown` the live follower's arrivals. Both are in order."""

    def __init__(self, chain: Chain, attacks: Sequence[tuple[int, Floats]], shown: Sequence[Visit]) -> None:
        self._chain, self._attacks, self._shown = chain, attacks, shown
        self._frames, self._shown_frames = [frame for frame, _ in attacks], [visit.frame for visit in shown]
        self._lengths, self._quarters = (chain.steps[field][: chain.length] for field in ("frames", "quarter"))
        self._marked = np.cumsum(self._lengths) - self._lengths

    def repair(self, visits: Sequence[Visit], entry: int | None) -> list[Run]:
        """`entry` is the step at which a player in company was awaited, whose introduction may have passed for it."""
        runs, route = self._runs(visits), list[Run]()
        for run in [run for run in runs if sum(visit.heard for visit in run) >= _STRAY] or runs[-1:]:
            self._extend_back(run, route[-1] if route else [])
            while route and not self._cut(route[-1], run[0]):
                route.pop()
            if not (
                route and (self._bridge(route[-1], run) or self._take_twin(route, run) or self._skip_detour(route, run))
            ):
                route.append(run)
        route = route if entry is None else self._from_entry(route, entry)
        return [played for run in route for played in self._played(run)]

    def _played(self, run: Run) -> Iterator[Run]:
        """Without the stretches in which nothing was struck: the player stopped there, and went on elsewhere."""
        first = 0
        for last, following in pairwise(n for n, visit in enumerate(run) if visit.heard):
            lane = self._chain.in_hand[run[following].hand]
            unheard = lane[run[following].step] - lane[run[last].step] - 1
            span = run[last].frame + _NEAR_FRAMES, run[following].frame - _NEAR_FRAMES
            if (
                unheard >= _STRAY - 1
                and bisect_left(self._frames, span[1]) - bisect_left(self._frames, span[0]) <= unheard // 6
            ):
                yield run[first : last + 1]
                first = following
        yield run[first:]

    def _runs(self, visits: Sequence[Visit]) -> list[Run]:
        runs: list[Run] = []
        for visit in visits:
            run, lane = runs[-1] if runs else [], self._chain.in_hand[visit.hand]
            if len(run) > 1 and visit.frame - run[-1].frame < 2 and visit.step != run[-1].step + 1:
                run.pop()  # a path that jumped descends from one that took the same attack for another step
            slip = lane[visit.step] - lane[run[-1].step] if run else math.inf
            slip = slip if slip == 1 or (run and visit.frame - run[-1].frame < _SLIP_FRAMES) else math.inf
            while -_SLIP_STEPS < slip <= 0 and len(run) > 1 and run[-1].step >= visit.step:
                run.pop()
            if slip <= _SLIP_STEPS and visit.step > run[-1].step and visit.frame > run[-1].frame:
                run += [*self._between(run[-1], visit), visit]
            else:
                runs.append([visit])
        return runs

    def _between(self, last: Visit, first: Visit) -> Run:
        """The steps that were not heard: in tempo, or where the live follower had them if that is about in tempo."""
        knots, pace = [last], (first.frame - last.frame) / (self._marked[first.step] - self._marked[last.step])
        begin, end = (bisect_left(self._shown_frames, visit.frame) for visit in (last, first))
        for visit in self._shown[begin:end] if first.step - last.step > _SLIP_STEPS else ():
            late = visit.frame - last.frame - pace * (self._marked[visit.step] - self._marked[last.step])
            if knots[-1].step < visit.step < first.step and visit.frame > last.frame and abs(late) < 50:
                knots.append(visit)
        steps, frames = np.array([visit[:2] for visit in (*knots, first)]).T
        found = np.interp(self._marked[last.step + 1 : first.step], self._marked[steps.astype(int)], frames)
        return [
            last._replace(step=step, frame=frame, heard=False)
            for step, frame in enumerate(found.tolist(), last.step + 1)
        ]

    def _fit(self, visit: Visit, pitches: Floats) -> float:
        chord = self._chain.pitches(self._chain.in_hand[visit.hand, visit.step], "chord")
        rows = np.clip(chord + visit.shift, 0, len(pitches) - 1)
        return float(pitches[rows].sum() / math.sqrt(len(rows) * (pitches @ pitches + 0.01)))

    def _stretch(self, visits: Sequence[Visit]) -> float:
        return float(np.median([(b.frame - a.frame) / self._lengths[a.step] for a, b in pairwise(visits)] or [1.0]))

    def _extend_back(self, run: Run, before: Run) -> None:
        """Give `run` the earlier attacks that fit its earlier steps better than they fit the one before."""
        stretch, found, gain, best = self._stretch(run[:_TEMPO_STEPS]), [run[0]], 0.0, (0.0, 1)
        while found[-1].step > 0 and gain > best[0] - 1.0 and len(found) < 64:
            visit, later = found[-1]._replace(step=found[-1].step - 1), found[-1].frame
            gap = max(self._lengths[visit.step] * stretch, 2.0)
            first, last = (bisect_left(self._frames, later - span) for span in (2.5 * gap + 10, 0.4 * gap))
            fit, frame, pitches = max(
                (
                    (self._fit(visit, p) - 0.3 * abs(math.log((later - f) / gap)), float(f), p)
                    for f, p in self._attacks[first:last]
                ),
                key=lambda candidate: candidate[0],
                default=(0.0, later - gap, None),
            )
            if frame < 1:
                break
            rivals = [v for v in before[-80:] if abs(v.frame - frame) < _NEAR_FRAMES]
            gain += fit - max([_FITS, *(self._fit(v, pitches) for v in rivals if pitches is not None)])
            found.append(visit._replace(frame=frame, heard=fit > _FITS))
            best = max(best, (gain, len(found)))
        run[:1] = found[: best[1]][::-1]

    @staticmethod
    def _cut(run: Run, following: Visit) -> bool:
        """End `run` at its last heard step before `following`. Returns whether any of it is left."""
        while run and (run[-1].frame > following.frame - _NEAR_FRAMES or not run[-1].heard):
            run.pop()
        return bool(run)

    def _pace(self, run: Run, first: Visit) -> float:
        """The time from the end of `run` to `first`, over what the steps between them would take."""
        marked = self._marked[first.step] - self._marked[run[-1].step]
        return (first.frame - run[-1].frame) / marked / self._stretch(run[-_TEMPO_STEPS:]) if marked > 0 else math.inf

    def _bridge(self, run: Run, following: Run) -> bool:
        """Join two runs if the steps between them fit the time between them: they were played, and not followed."""
        first = following[0]
        while len(run) > 1 and 0 <= run[-1].step - first.step < _SLIP_STEPS and first.frame - run[-1].frame < 50:
            run.pop()
        if is_joined := first.step == run[-1].step + 1 or 0.5 < self._pace(run, first) < 4:
            run += [*self._between(run[-1], first), *following]
        return is_joined

    def _take_twin(self, route: list[Run], run: Run) -> bool:
        """Undo a jump that was made in tempo, if the notes after it or before it stand at the other place too."""
        before, near = route[-1], range(1, 2 * _SLIP_STEPS)
        pairs = [(before, self._moved(run, run[0].step, before[-1].step + ahead)) for ahead in near]
        pairs += [(self._moved(before, before[-1].step, run[0].step - back), run) for back in near]
        for one, other in pairs:
            if one and other and 0.6 < self._pace(one, other[0]) < 1.6:
                route[-1] = [*one, *self._between(one[-1], other[0]), *other]
                if len(route) > 1 and self._bridge(route[-2], route[-1]):
                    route.pop()
                return True
        return False

    def _moved(self, run: Run, step: int, target: int) -> Run:
        """`run` with that step at `target`, or nothing if the music is not the same there."""
        steps, hands = np.array([(visit.step, visit.hand) for visit in run if visit.heard] or [(step, 0)]).T
        if not 0 <= target < len(self._quarters):
            return []
        quarters = self._quarters[steps] + self._quarters[target] - self._quarters[step]
        there = np.searchsorted(self._quarters, quarters - _SAME_QUARTERS).clip(max=len(self._quarters) - 1)
        chords = self._chain.steps["chord"][self._chain.in_hand[hands, np.array([steps, there])]]
        same = (chords[0] == chords[1]) & (abs(self._quarters[there] - quarters) < _SAME_QUARTERS)
        moved: Run = []
        if same.mean() >= _IDENTICAL:
            heard = [visit for visit in run if visit.heard] or run[:1]
            for visit in (v._replace(step=int(at)) for v, at, alike in zip(heard, there, same, strict=True) if alike):
                if not moved or visit.step > moved[-1].step:
                    moved += [*(self._between(moved[-1], visit) if moved else ()), visit]
        return moved

    def _skip_detour(self, route: list[Run], run: Run) -> bool:
        """Join `run` to an earlier place from which it comes on time. No player does that without a stop."""
        first, stretch = run[0], self._stretch(run[:_TEMPO_STEPS])
        before = self._frames[max(bisect_left(self._frames, first.frame - _NEAR_FRAMES) - 1, 0)] if self._frames else 0
        if first.frame - before > 1.5 * stretch * self._lengths[first.step - 1] + _STOP_FRAMES:
            return False
        leap = abs(self._marked[first.step] - self._marked[route[-1][-1].step]) * stretch
        for number, earlier in reversed([*enumerate(route)]):
            for end, last in [*enumerate(earlier, 1)][: -_TEMPO_STEPS - 1 : -1]:
                if (span := first.frame - last.frame) > _LONGEST_DETOUR:
                    return False
                if last.step < first.step and last.heard:
                    usual = (stretch + self._stretch(earlier[max(end - _TEMPO_STEPS, 0) : end])) / 2
                    if abs(span - usual * (self._marked[first.step] - self._marked[last.step])) < min(
                        _ON_TIME * span, leap / 2
                    ):
                        route[number:] = [[*earlier[:end], *self._between(last, first), *run]]
                        return True
        return False

    def _from_entry(self, route: list[Run], entry: int) -> list[Run]:
        """Without false starts: the longest run reaches back in tempo to the entry, if that lies among them."""
        number = max(range(len(route)), key=lambda n: len(route[n]))
        run, first = route[number], route[number][0]
        frame = first.frame - (self._marked[first.step] - self._marked[entry]) * self._stretch(run[: 4 * _TEMPO_STEPS])
        if not number or first.step < entry or frame < route[0][0].frame or first.frame > _LONGEST_DETOUR + frame:
            return route
        if len(run) < 3 * sum(map(len, route[:number])):
            return route
        start = first._replace(step=entry, frame=frame, heard=False)
        return [[start, *self._between(start, first), *run] if first.step > entry else run, *route[number + 1 :]]
