"""How often music with verses printed under each other is sung."""

from collections.abc import Sequence

from scorefollow.score.form.repeats import Repeat
from scorefollow.score.written import WrittenBar


def count_verses(bars: Sequence[WrittenBar], repeats: Sequence[Repeat], wanted: int | None) -> int:
    """Sets the count of the repeat that holds the verses, if one does. Returns how often the whole is to be played."""
    stacked = [at for at, bar in enumerate(bars) if bar.verses > 1]
    first, last = (stacked[0], stacked[-1]) if stacked else (min(1, len(bars) - 1), len(bars) - 1)
    holding = [repeat for repeat in repeats if repeat.start <= first + _has_pickup(bars, first) and last < repeat.end]
    if not holding:
        return wanted or 1
    repeat, printed = holding[-1], max(bar.verses for bar in bars)
    is_uncounted = repeat.times == 2 and not repeat.endings and not any(bar.jump for bar in bars)
    repeat.times = wanted or (max(printed, 2) if is_uncounted and len(repeats) == 1 else repeat.times)
    if wanted and repeat.endings:
        *earlier, final = repeat.endings
        repeat.endings = [*(earlier + earlier[-1:] * wanted)[: wanted - 1], final]
    return 1


def _has_pickup(bars: Sequence[WrittenBar], at: int) -> bool:
    """The first words may stand before the repeat sign."""
    return bars[at].length < bars[at].full
