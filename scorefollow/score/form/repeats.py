"""The repeats of one movement, with their endings. Bars are named by their index in the movement."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from scorefollow.score.form.movements import begins_trio, starts_afresh
from scorefollow.score.written import CODA, WrittenBar


@dataclass(eq=False)
class Repeat:
    start: int
    fork: int  # where its endings begin, or the bar after it
    end: int  # the bar after it all
    times: int
    endings: list[range] = field(default_factory=list)  # the bars of each pass's ending
    after_jump: bool = False


def find_repeats(bars: Sequence[WrittenBar]) -> list[Repeat]:
    """An inner repeat comes before the one that holds it."""
    _restore_first_endings(bars)
    repeats: list[Repeat] = []
    opened: list[int] = []
    brackets: set[int] = set()  # the first bars of the endings found so far
    turns: set[int] = set()  # and their last bars, where they lead back
    section = 0  # where a repeat with no opening sign goes back to

    def start_for(at: int) -> int:
        if opened:
            return opened.pop()
        start = min(section, at)
        if start:
            bars[at].doubt(f"repeats, but no sign says from where: it is taken from bar {bars[start].number}")
        return start

    for at, bar in enumerate(bars):
        if at and _begins_section(bars[at - 1], bar):
            section = at
        if bar.opens_repeat:
            opened.append(at)
        is_fork = bar.ending and at not in brackets and not _attach_late_ending(bars, at, repeats)
        if is_fork and (endings := _endings(bars, at)):
            end = max(ending.stop for ending in endings)
            again = any(other.repeats_after_jump for other in bars[at:end])
            repeats.append(Repeat(start_for(at), at, end, len(endings), endings, again))
            brackets |= {ending.start for ending in endings if ending}
            turns |= {ending[-1] for ending in endings[:-1]}
            section = end
        if bar.repeat_times and at not in turns:
            if at < section and not opened:
                bar.doubt("closes a last ending with a repeat sign, which is not taken")
                continue
            repeats.append(Repeat(start_for(at), at + 1, at + 1, bar.repeat_times, [], bar.repeats_after_jump))
            section = at + 1
    for start in opened:
        bars[start].doubt("opens a repeat that is never closed: it is played once")
    return repeats


def _begins_section(before: WrittenBar, bar: WrittenBar) -> bool:
    has_ended = before.final_bar and not before.repeat_times and not before.closes_ending
    is_coda = CODA in bar.signs and before.jump
    return bool(has_ended or is_coda or begins_trio(bar) or (starts_afresh(bar) and bar.full != before.full))


def _restore_first_endings(bars: Sequence[WrittenBar]) -> None:
    """Some exports have only the end of the first bracket."""
    bracketed = False
    for bar, following in pairwise(bars):
        bracketed = 1 in bar.ending or (bracketed and not bar.opens_repeat)
        if bar.repeat_times and bar.closes_ending and following.ending == {2} and not (bracketed or bar.ending):
            bar.ending = frozenset({1})
            bar.doubt("closes a first ending that never began: it is taken to be this bar alone")
        bracketed &= not bar.repeat_times


def _attach_late_ending(bars: Sequence[WrittenBar], at: int, repeats: Sequence[Repeat]) -> bool:
    """A third ending may be printed far from the others, for after a D.C. or D.S."""
    for repeat in reversed(repeats):
        follows_on = repeat.endings and min(bars[at].ending) == len(repeat.endings) + 1
        if follows_on and any(bar.jump for bar in bars[repeat.fork : at]):
            repeat.endings.append(range(at, _ending_end(bars, at)))
            return True
    return False


def _endings(bars: Sequence[WrittenBar], fork: int) -> list[range]:
    """The ending for each pass, or none if the bracket belongs to no repeat."""
    passes: dict[int, range] = {}
    at = fork
    while at < len(bars) and (numbers := bars[at].ending):
        if numbers & passes.keys():
            if not bars[at - 1].repeat_times or bars[at].opens_repeat:
                break
            numbers = frozenset(numbers - passes.keys() or {max(passes) + 1})  # misnumbered, but plainly the next
        end = _ending_end(bars, at)
        passes |= dict.fromkeys(numbers, range(at, end))
        at = end
    endings = [passes[n] for n in sorted(passes)]
    turns = [bool(bars[ending[-1]].repeat_times or bars[ending[-1]].jump) for ending in endings]
    if bars[at - 1].repeat_times and endings[0] == endings[-1]:
        endings.append(range(at, at))  # the last ending is not bracketed
    if len(endings) == 1 or (1 not in passes and not any(turns)):
        bars[fork].doubt("has an ending that belongs to no repeat: it is played once")
        return []
    if not turns[0]:
        bars[fork].doubt("has a first ending without a repeat sign: the repeat is taken")
    if 1 not in passes:
        bars[fork].doubt(f"has endings that begin at {min(passes)}: they are played in their order")
    uncounted = bars[endings[0][-1]].repeat_times - len(endings)  # "4x" over endings that are numbered 1 and 2
    return endings[:1] * max(uncounted, 0) + endings


def _ending_end(bars: Sequence[WrittenBar], first: int) -> int:
    """A bracket is often drawn over only the first bar, so a repeat sign before the next ending says more."""
    closed, is_first = None, 1 in bars[first].ending
    for at in range(first, len(bars)):
        if at > first and (bars[at].ending or bars[at].opens_repeat):
            adjoins = min(bars[at].ending, default=0) > 1 and (is_first or not closed)
            return at if adjoins else closed or first + 1
        if bars[at].repeat_times:
            followed = at + 1 < len(bars) and min(bars[at + 1].ending, default=0) > 1
            return at + 1 if followed or is_first or closed is None else closed
        if bars[at].closes_ending or (bars[at].double_bar and not is_first):
            closed = closed or at + 1
    return closed or first + 1
