"""The order in which the printed bars of one movement are played.

A jump is taken once, on the last pass through its bar. On the return, repeats are left out and the last endings
are taken, unless the score asks otherwise. A passage that is reached for the first time keeps its repeats.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scorefollow.score import limits
from scorefollow.score.form.jumps import Return, find_returns
from scorefollow.score.form.repeats import Repeat, find_repeats
from scorefollow.score.form.verses import count_verses
from scorefollow.score.written import CODA, FINE, TO_CODA, WrittenBar


class Route(NamedTuple):
    order: list[int]  # indices of printed bars
    shortcuts: list[tuple[int, int]]  # places in `order`: whoever leaves a repeat out goes from the one to the other


def unfold(bars: Sequence[WrittenBar], verses: int | None = None) -> Route:
    """With no number of `verses`, they are sung as far as the signs say."""
    walk = _Walk(bars, verses)
    once = walk.route()
    limits.check(len(once.order) * walk.times, limits.BARS, "bars with its verses written out")
    later = (n * len(once.order) for n in range(walk.times))
    route = Route(once.order * walk.times, [(a + by, b + by) for by in later for a, b in once.shortcuts])
    for unplayed in set(range(len(bars)) if verses is None else ()) - set(route.order):
        bars[unplayed].doubt("is never played, since no repeat or jump leads there")
    return route


class _Walk:
    def __init__(self, bars: Sequence[WrittenBar], verses: int | None) -> None:
        marks = sum(bool(bar.repeat_times or bar.ending or bar.jump or bar.signs) for bar in bars)
        limits.check(marks, limits.FORM_SIGNS, "repeats and jumps in one movement")
        self._bars, self._repeats, self._returns = bars, find_repeats(bars), find_returns(bars)
        self.times = count_verses(bars, self._repeats, verses)
        self._forks = {repeat.fork: repeat for repeat in self._repeats if repeat.endings}
        self._closes: dict[int, list[Repeat]] = defaultdict(list)
        for repeat in self._repeats:
            for last in {ending[-1] for ending in repeat.endings if ending} or {repeat.fork - 1}:
                self._closes[last].append(repeat)
        self._pass: dict[Repeat, int] = defaultdict(int)  # from 0
        self._once: set[Repeat] = set()  # those that a return leaves out
        self._visits: dict[Repeat, list[int]] = defaultdict(list)  # the places at which its fork was reached
        self._returning: Return | None = None
        self._codas = {} if self._returns else _codas_without_jump(bars, self._repeats)
        self._route = Route([], [])

    def route(self) -> Route:
        at, order = 0, self._route.order
        while at < len(self._bars):
            if repeat := self._forks.get(at):
                self._reach_fork(repeat)
                at = repeat.endings[self._pass[repeat]].start
                if at >= len(self._bars) or (at != repeat.fork and at in self._forks):
                    continue
            order.append(at)
            limits.check(len(order), limits.BARS, "bars with its repeats written out")
            at = self._after(at)
        return self._route

    def _after(self, at: int) -> int:
        if self._returning and at == self._returning.leave and self._is_last_pass(at):
            resume, self._returning = self._returning.resume, None
            return resume
        if at in self._codas and self._is_last_pass(at):
            return self._codas[at]
        onward = at + 1
        for repeat in self._closes[at]:
            ending = repeat.endings[self._pass[repeat]] if repeat.endings else None
            if ending is None:
                self._reach_fork(repeat)
            elif at not in ending:
                continue
            if not self._is_done(repeat):
                if ending and at in self._returns and not self._bars[at].repeat_times:
                    return self._jump(self._returns[at], repeat)
                self._pass[repeat] += 1
                self._restart_within(repeat)
                return repeat.start
            onward = max(onward, repeat.end)
        if at in self._returns and self._is_last_pass(at):
            return self._jump(self._returns.pop(at))
        if self._returning and at == self._returning.origin and self._is_last_pass(at):
            self._returning = None
        return onward

    def _jump(self, back: Return, verses: Repeat | None = None) -> int:
        """In an ending other than the last, a jump stands for the repeat sign, and leads to the next of `verses`."""
        for repeat in self._repeats:
            if repeat is verses:
                self._pass[repeat] += 1
            elif repeat.end > back.target and repeat.start <= back.origin:
                self._visits.pop(repeat, None)
                again = repeat.after_jump or back.jump.repeats
                self._pass[repeat] = 0 if again else self._pass_on_return(repeat, back)
                (self._once.discard if again else self._once.add)(repeat)
        self._returning = back
        return back.target

    @staticmethod
    def _pass_on_return(repeat: Repeat, back: Return) -> int:
        """The ending that the jump names, or that holds its Fine or coda sign; or else the last."""
        if 0 < back.jump.ending <= len(repeat.endings):
            return back.jump.ending - 1
        holding = [n for n, ending in enumerate(repeat.endings) if back.leave in ending]
        return holding[-1] if holding else max(len(repeat.endings), repeat.times) - 1

    def _restart_within(self, outer: Repeat) -> None:
        for repeat in self._repeats:
            if repeat is not outer and outer.start <= repeat.start and repeat.end <= outer.end:
                self._visits.pop(repeat, None)
                if repeat not in self._once:
                    self._pass[repeat] = 0

    def _reach_fork(self, repeat: Repeat) -> None:
        visits = self._visits[repeat]
        visits.append(len(self._route.order))
        if self._is_done(repeat):
            self._route.shortcuts.extend((visit, visits[-1]) for visit in visits[:-1])
            visits.clear()

    def _is_done(self, repeat: Repeat) -> bool:
        return repeat in self._once or self._pass[repeat] >= repeat.times - 1

    def _is_last_pass(self, at: int) -> bool:
        """Whether no repeat will bring this bar round again."""
        return all(self._is_done(repeat) for repeat in self._repeats if repeat.start <= at < repeat.fork)


def _codas_without_jump(bars: Sequence[WrittenBar], repeats: Sequence[Repeat]) -> dict[int, int]:
    """A "To Coda" inside a repeat, with no D.C. or D.S., is for the last pass."""
    codas = {}
    for at, bar in enumerate(bars):
        if TO_CODA in bar.signs:
            coda = next((n for n in range(at + 1, len(bars)) if CODA in bars[n].signs), None)
            if coda and any(repeat.start <= at < repeat.fork <= coda for repeat in repeats):
                codas[at] = coda
            elif coda != at + 1:
                bar.doubt("leads to a coda, but there is no D.C. or D.S.: the bars are played as they stand")
        if FINE in bar.signs and at < len(bars) - 1:
            bar.doubt("has Fine, but there is no D.C. or D.S.: the music goes on")
    return codas
