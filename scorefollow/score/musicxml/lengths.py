"""How long each bar is, where its parts and its time signature disagree."""

from collections.abc import Sequence

from scorefollow.score.musicxml.part import PartReader, Stem
from scorefollow.score.score import EPSILON
from scorefollow.score.written import WrittenBar

_ROUNDING = 0.06  # quarters that rounded tuplets may add or lose; a 64th note is more
_MOST_SQUEEZED = 1.5  # a part that overfills its bar by more than this has a cadenza, not a misread rhythm


def measure_bars(bars: Sequence[WrittenBar], parts: Sequence[PartReader]) -> None:
    timed = False
    for index, bar in enumerate(bars):
        if index and not bar.states_time:
            bar.numerator, bar.denominator = bars[index - 1].numerator, bars[index - 1].denominator
        timed |= bar.states_time
        said = max(max(part.reach[index], part.bar_rests[index]) for part in parts)
        length = _length(bar, index, parts) if timed else max(part.reach[index] for part in parts) or said
        bar.length = round(length, 9) or bar.full
        if timed and bar.length > bar.full + EPSILON:
            bar.doubt("holds more than its time signature: it is played as it stands")
    for before, bar, after in zip(bars, bars[1:], bars[2:], strict=False) if timed else ():
        if bar.length < bar.full - EPSILON and not _may_be_short(before, bar, after):
            bar.doubt("holds less than its time signature: it is played as it stands")


def _length(bar: WrittenBar, index: int, parts: Sequence[PartReader]) -> float:
    reaches = [part.reach[index] for part in parts if part.reach[index]]
    if not reaches:
        rest = max(part.bar_rests[index] for part in parts)
        return min(rest, bar.full) if rest != 4 else bar.full
    if max(reaches) < bar.full + _ROUNDING:
        return bar.full if max(reaches) > bar.full - _ROUNDING else max(reaches)
    stems = [stem for part in parts for stem in part.stems[index] if stem.heads[0].get("print-object") != "no"]
    sounding = max((stem.end for part in parts for stem in part.stems[index] if not stem.is_rest), default=0.0)
    voice_ends = {(n, stem.voice): stem.end for n, part in enumerate(parts) for stem in part.stems[index]}.values()
    one_voice_fits = any(abs(end - bar.full) < _ROUNDING for end in voice_ends)
    all_seen_fits = all(stem.end < bar.full + _ROUNDING for stem in stems)
    if sounding < bar.full + _ROUNDING and (one_voice_fits or all_seen_fits):
        return bar.full  # only rests go over
    overfull = [part for part in parts if part.reach[index] > bar.full + _ROUNDING]
    is_outvoted = sum(abs(reach - bar.full) < _ROUNDING for reach in reaches) > len(overfull)
    if is_outvoted and max(reaches) <= _MOST_SQUEEZED * bar.full and not any("fermata" in s.signs for s in stems):
        bar.doubt("has a part with too many beats: they are fitted into the bar of the others")
        for part in overfull:
            _squeeze(part.stems[index], bar.full)
        return bar.full
    return max(reaches)


def _squeeze(stems: Sequence[Stem], length: float) -> None:
    ends = {stem.voice: stem.end for stem in stems}
    for stem in stems:
        scale = length / max(ends[stem.voice], length)
        stem.place, stem.length = stem.place * scale, stem.length * scale


def _may_be_short(before: WrittenBar, bar: WrittenBar, after: WrittenBar) -> bool:
    """A bar is divided at a repeat sign or the end of a line, and a section may have a pickup."""
    is_half = any(abs(bar.length + other.length - bar.full) < _ROUNDING for other in (before, after))
    at_division = any(b.double_bar or b.repeat_times or b.jump or b.closes_ending for b in (before, bar))
    return bool(is_half or at_division or bar.opens_repeat or after.opens_repeat or not bar.counted)
