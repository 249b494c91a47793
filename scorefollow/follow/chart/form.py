"""Naming places in a lead sheet: chord, section and chorus."""

from scorefollow.follow.model.chart import Chart

_SETTLED_SECONDS = 3.0
_ROUND = 0.6  # of the form: this much must have been played before the top begins a new chorus


class Form:
    """A chorus begins on coming back to the first bars. One that is left again at once is not counted."""

    def __init__(self, chart: Chart) -> None:
        self._chart, self._chorus = chart, 1
        self._last = self._played = self._played_before = 0.0
        self._turned = -_SETTLED_SECONDS

    def at(self, time: float, quarter: float) -> tuple[str, str, int]:
        chart = self._chart
        moved, at_top = quarter - self._last, quarter < chart.sections[0].quarter + 8
        self._played += moved if 0 < moved < 1 else 0.0
        if moved < -4 and at_top and self._played > _ROUND * self._last and self._last > chart.score.length / 2:
            self._chorus, self._played_before, self._played, self._turned = self._chorus + 1, self._played, 0.0, time
        elif moved > 4 and time - self._turned < _SETTLED_SECONDS:
            self._chorus, self._played, self._turned = self._chorus - 1, self._played_before, -_SETTLED_SECONDS
        self._last = quarter
        return chart.chord_at(quarter), chart.sections[chart.section_at(quarter)].name, self._chorus
