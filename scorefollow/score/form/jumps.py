"""Where each D.C. and D.S. of one movement leads, and where its return ends. Bars are named by their index."""

from collections.abc import Sequence
from typing import NamedTuple

from scorefollow.score.form.movements import begins_trio
from scorefollow.score.written import CODA, FINE, SEGNO, TO_CODA, Jump, WrittenBar


class Return(NamedTuple):
    jump: Jump
    origin: int  # the bar that has the jump
    target: int
    leave: int | None  # after this bar the return is over; None if it runs on through the jump's own bar
    resume: int  # and the music goes on here, which is past the last bar after a Fine


def find_returns(bars: Sequence[WrittenBar]) -> dict[int, Return]:
    """By the bar of the jump."""
    jumps = {at: bar.jump for at, bar in enumerate(bars) if bar.jump}
    returns: dict[int, Return] = {}
    for at, jump in jumps.items():
        target = _segno(bars, at, jump) if jump.to_segno else 0
        later = {other.until for place, other in jumps.items() if place > at}
        used = {earlier.leave for earlier in returns.values()}
        exits = sorted((n for n in range(target, at) if _leaves(bars, n)), key=lambda n: n in used)
        exits = exits or [at] * (TO_CODA in bars[at].signs)
        fines = [n for n in range(target, at + 1) if FINE in bars[n].signs]
        # A plain jump passes the sign that a later one names. A Fine before a trio is the exception: it serves both.
        passes_fine = not jump.until and FINE in later and not _new_section(bars, at + 1)
        leave: int | None
        if exits and (jump.until == CODA or not (jump.until or fines or CODA in later)):
            leave, resume = exits[0], _coda(bars, at, exits[0])
        elif fines and not passes_fine:
            goes_on = later or jump.until == CODA or _new_section(bars, at + 1)
            leave, resume = fines[0], at + 1 if goes_on else len(bars)
        else:
            leave, resume = _unmarked_end(bars, target, at, jump), at + 1
        returns[at] = Return(jump, at, target, leave, resume)
    return returns


def _leaves(bars: Sequence[WrittenBar], at: int) -> bool:
    """One symbol serves for leaving and for arriving. Just after a jump, it is for arriving."""
    return TO_CODA in bars[at].signs or (CODA in bars[at].signs and not (at and bars[at - 1].jump))


def _new_section(bars: Sequence[WrittenBar], at: int) -> bool:
    return at < len(bars) and (begins_trio(bars[at]) or CODA in bars[at].signs)


def _segno(bars: Sequence[WrittenBar], at: int, jump: Jump) -> int:
    signs = [n for n in range(at) if SEGNO in bars[n].signs] or [at] * (SEGNO in bars[at].signs)
    if not signs:
        bars[at].doubt("has D.S., but there is no segno: it is taken from the beginning")
    return ([n for n in signs if jump.name and bars[n].signs[SEGNO] == jump.name] or signs or [0])[-1]


def _coda(bars: Sequence[WrittenBar], at: int, leave: int) -> int:
    signs = [n for n in range(at + 1, len(bars)) if {CODA, TO_CODA} & bars[n].signs.keys()]
    signs = [n for n in signs if CODA in bars[n].signs or n == at + 1]
    if not signs:
        bars[leave].doubt("leads to a coda that is not marked: it is taken to follow the D.C. or D.S.")
    name = bars[leave].signs.get(TO_CODA)
    return ([n for n in signs if name and bars[n].signs.get(CODA) == name] or signs or [at + 1])[0]


def _unmarked_end(bars: Sequence[WrittenBar], target: int, at: int, jump: Jump) -> int | None:
    """With no sign, a minuet ends before its trio, and a return "al Fine" at a final barline or a held one."""
    trio = next((n - 1 for n in range(target + 1, at + 1) if begins_trio(bars[n])), None)
    if trio is not None:
        return trio
    if jump.ending:
        bracket = next((n for n in range(target, at) if jump.ending in bars[n].ending), at)
        return next((n for n in range(bracket, at) if bars[n].double_bar or bars[n].repeat_times), None)
    finals = [n for n in range(target, at) if _is_last_bar(bars[n])]
    if jump.until == FINE and any(FINE in bar.signs for bar in bars[at + 1 :]):
        return None
    end = finals[0] if finals and jump.until != CODA and (jump.until or at == len(bars) - 1) else None
    has_sections = at == len(bars) - 1 and sum(bool(bar.repeat_times) for bar in bars[target:]) > 2  # an unnamed trio?
    if jump.until or end is not None or has_sections:
        missing = "no sign for leaving to the coda" if jump.until == CODA else "no Fine"
        bars[at].doubt(
            f"jumps back, and there is {missing}: it is played to bar {bars[at if end is None else end].number}"
        )
    return end


def _is_last_bar(bar: WrittenBar) -> bool:
    is_held = any(place >= bar.length for place in bar.fermatas)
    return (bar.final_bar and not bar.repeat_times) or (is_held and bool(bar.double_bar or bar.repeat_times))
