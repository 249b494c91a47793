"""The order in which printed bars are played. After D.C. or D.S., repeats are not taken again."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from scorefollow.errors import ScorefollowWarning
from scorefollow.score import limits
from scorefollow.score.written import WrittenBar


class Route(NamedTuple):
    order: list[int]  # indices of printed bars
    shortcuts: list[tuple[int, int]]  # places in `order`: whoever leaves a repeat out goes from the one to the other


class _Repeat(NamedTuple):
    start: int
    fork: int  # where its endings begin, or the bar after it
    passes: list[range]  # the bars of each pass's ending
    end: int  # the bar after it all


def unfold(bars: Sequence[WrittenBar]) -> Route:
    repeats = {repeat.start: repeat for repeat in _find_repeats(bars)}
    route = Route([], [])
    _play(bars, repeats, 0, route, again=False)
    turn = next((n for n in route.order if bars[n].signs & {"D.C.", "D.S."}), None)
    if turn is None:
        return route
    last = len(route.order) - route.order[::-1].index(turn)
    del route.order[last:]
    route.shortcuts[:] = [pair for pair in route.shortcuts if pair[1] <= last]
    segno = next((n for n, bar in enumerate(bars) if "segno" in bar.signs), None)
    if "D.S." in bars[turn].signs and segno is None:
        _doubt(bars[turn], "has D.S., but there is no segno: it is taken from the beginning")
    _play(bars, repeats, (segno or 0) if "D.S." in bars[turn].signs else 0, route, again=True)
    coda = next((n for n, bar in enumerate(bars) if "coda" in bar.signs and n > turn), None)
    for place in range(last, len(route.order)):
        bar = bars[route.order[place]]
        if "fine" in bar.signs or "to coda" in bar.signs:
            del route.order[place + 1 :]
            if "fine" not in bar.signs:
                if coda is None:
                    _doubt(bar, "leads to a coda that is not marked: it is taken to follow the D.C. or D.S.")
                _play(bars, repeats, turn + 1 if coda is None else coda, route, again=False)
            break
    return route


def _play(bars: Sequence[WrittenBar], repeats: dict[int, _Repeat], first: int, route: Route, *, again: bool) -> None:
    """Append from bar `first` to the end."""
    order = route.order
    at = next((r.start for r in repeats.values() if r.start < first < r.fork), first)
    while at < len(bars):
        repeat = repeats.get(at) or _Repeat(at, at + 1, [range(0)], at + 1)
        forks = []
        for ending in repeat.passes[-1:] if again else repeat.passes:
            order += range(max(repeat.start, first), repeat.fork)
            forks.append(len(order))
            order += ending
            first = 0
            limits.check(len(order), limits.BARS, "bars with its repeats written out")
        route.shortcuts.extend((fork, forks[-1]) for fork in forks[:-1])
        at = repeat.end


def _find_repeats(bars: Sequence[WrittenBar]) -> list[_Repeat]:
    repeats: list[_Repeat] = []
    start, opened, at = 0, False, 0
    while at < len(bars):
        bar = bars[at]
        if bar.opens_repeat:
            if opened:
                _doubt(bars[start], "opens a repeat that is never closed: it is played once")
            start, opened = at, True
        if not (bar.ending or bar.repeat_times):
            at += 1
            continue
        if not opened and repeats:
            _doubt(bar, f"repeats, but no sign says from where: it is taken from bar {bars[start].number}")
        repeat = (
            _endings(bars, start, at) if bar.ending else _Repeat(start, at + 1, [range(0)] * bar.repeat_times, at + 1)
        )
        repeats.append(repeat)
        start = at = repeat.end
        opened = False
    if opened:
        _doubt(bars[start], "opens a repeat that is never closed: it is played once")
    return repeats


def _endings(bars: Sequence[WrittenBar], start: int, fork: int) -> _Repeat:
    passes: dict[int, range] = {}
    at = fork
    while at < len(bars) and bars[at].ending and not bars[at].ending & passes.keys():
        end = _ending_end(bars, at)
        passes |= dict.fromkeys(bars[at].ending, range(at, end))
        at = end
    if bars[at - 1].repeat_times and not any(bars[n].repeat_times for n in range(fork, passes[max(passes)].start)):
        passes[max(passes) + 1] = range(0)  # the last ending is not bracketed
    if 1 not in passes or len(passes) == 1:
        _doubt(bars[fork], "has an ending that belongs to no repeat: it is played once")
        return _Repeat(start, at, [range(0)], at)
    if not any(bar.repeat_times for bar in bars[fork:at]):
        _doubt(bars[fork], "has a first ending without a repeat sign: the repeat is taken")
    return _Repeat(start, fork, [passes[n] for n in sorted(passes)], at)


def _ending_end(bars: Sequence[WrittenBar], first: int) -> int:
    """A bracket is often drawn over only the first bar, so a repeat sign before the next ending says more."""
    closed = None
    for at in range(first, len(bars)):
        if at > first and (bars[at].ending or bars[at].opens_repeat):
            return at if bars[at].ending and min(bars[at].ending) > 1 else closed or first + 1
        if bars[at].repeat_times:
            followed = at + 1 < len(bars) and min(bars[at + 1].ending, default=0) > 1
            return at + 1 if followed or closed is None else closed
        if bars[at].closes_ending:
            closed = closed or at + 1
    return closed or first + 1


def _doubt(bar: WrittenBar, what: str) -> None:
    warnings.warn(f"Bar {bar.number} {what}.", ScorefollowWarning, 2)
