"""Mending a finished path at its jumps. A jump is noticed some notes after it was made, and hindsight finds them."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.follow.align.history import Visit
from scorefollow.follow.default.chain import Chain

_FITS = 0.4
_STRAY = 4  # a run with fewer heard steps than this, between two jumps, was a mistake
_NEAR_FRAMES = 5
_SLIP_STEPS, _SLIP_FRAMES = 3, 200  # within these, a path that the slow belief began corrects the last, and is no jump


def _runs(visits: Sequence[Visit]) -> list[list[Visit]]:
    runs: list[list[Visit]] = []
    for visit in visits:
        run = runs[-1] if runs else []
        slip = visit.step - run[-1].step if run and visit.frame - run[-1].frame < _SLIP_FRAMES else math.inf
        while -_SLIP_STEPS < slip <= 0 and len(run) > 1 and run[-1].step >= visit.step:
            run.pop()
        steps = visit.step - run[-1].step if run and visit.frame > run[-1].frame else 0
        if steps == 1 or (steps > 1 and slip <= _SLIP_STEPS):
            last, pace = run[-1], (visit.frame - run[-1].frame) / steps
            run += [Visit(last.step + n, last.frame + n * pace, False, last.shift) for n in range(1, steps)]
            run.append(visit)
        else:
            runs.append([visit])
    return runs


class Repairer:
    """`attacks` are each one's frame and pitches, in order."""

    def __init__(self, chain: Chain, attacks: Sequence[tuple[int, Floats]]) -> None:
        self._chain, self._attacks = chain, attacks
        self._frames = [frame for frame, _ in attacks]

    def repair(self, visits: Sequence[Visit]) -> list[list[Visit]]:
        """Runs of consecutive steps."""
        runs = _runs(visits)
        repaired: list[list[Visit]] = []
        for run in [run for run in runs if sum(visit.heard for visit in run) >= _STRAY] or runs[-1:]:
            self._extend_back(run, repaired[-1] if repaired else [])
            while repaired and not self._cut(repaired[-1], run[0]):
                repaired.pop()
            if not (repaired and self._bridge(repaired[-1], run)):
                repaired.append(run)
        return repaired

    def _fit(self, step: int, shift: int, pitches: Floats) -> float:
        rows = np.clip(self._chain.pitches(step, "chord") + shift, 0, len(pitches) - 1)
        return float(pitches[rows].sum() / math.sqrt(len(rows) * (pitches @ pitches + 0.01)))

    def _stretch(self, visits: Sequence[Visit]) -> float:
        frames = self._chain.steps["frames"]
        return float(np.median([(b.frame - a.frame) / frames[a.step] for a, b in pairwise(visits)] or [1.0]))

    def _extend_back(self, run: list[Visit], before: list[Visit]) -> None:
        """Give `run` the earlier attacks that fit its earlier steps better than the run before explains them."""
        stretch, found, gain, best = self._stretch(run[:12]), [run[0]], 0.0, (0.0, 1)
        while found[-1].step > 0 and gain > best[0] - 1.0 and len(found) < 64:
            step, later, _, shift = found[-1]._replace(step=found[-1].step - 1)
            gap = max(self._chain.steps["frames"][step] * stretch, 2.0)
            first, last = (bisect_left(self._frames, later - span) for span in (2.5 * gap + 10, 0.4 * gap))
            fit, frame, pitches = max(
                (
                    (self._fit(step, shift, p) - 0.3 * abs(math.log((later - f) / gap)), float(f), p)
                    for f, p in self._attacks[first:last]
                ),
                key=lambda candidate: candidate[0],
                default=(0.0, later - gap, None),
            )
            if frame < 1:
                break
            rivals = [v for v in before[-80:] if abs(v.frame - frame) < _NEAR_FRAMES and pitches is not None]
            gain += fit - max([_FITS, *(self._fit(v.step, v.shift, pitches) for v in rivals if pitches is not None)])
            found.append(Visit(step, frame, fit > _FITS, shift))
            best = max(best, (gain, len(found)))
        run[:1] = found[: best[1]][::-1]

    @staticmethod
    def _cut(run: list[Visit], following: Visit) -> bool:
        """End `run` at its last heard step before `following`. Returns whether any of it is left."""
        while run and (run[-1].frame > following.frame - _NEAR_FRAMES or not run[-1].heard):
            run.pop()
        return bool(run)

    def _bridge(self, run: list[Visit], following: list[Visit]) -> bool:
        """Join two runs if the steps between them fit the time between them: they were played, and not followed."""
        while len(run) > 1 and 0 <= run[-1].step - following[0].step < 3 and following[0].frame - run[-1].frame < 50:
            run.pop()
        last, first = run[-1], following[0]
        marked = np.cumsum(self._chain.steps["frames"][last.step : first.step])
        if not len(marked):
            return False
        ratio = (first.frame - last.frame) / marked[-1] / self._stretch(run[-12:])
        if len(marked) > 1 and not 0.5 < ratio < 4:
            return False
        frames = last.frame + (first.frame - last.frame) * marked[:-1] / marked[-1]
        run += [Visit(step, frame, False, last.shift) for step, frame in enumerate(frames.tolist(), last.step + 1)]
        run += following
        return True
