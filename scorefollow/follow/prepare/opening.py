"""The tempo at which a piece begins, as a multiple of its mark."""

from dataclasses import replace

import numpy as np

from scorefollow.base.settings import CHART_TEMPOS, Settings
from scorefollow.follow.model.profile import Profile
from scorefollow.score.score import Score

_OPENING_ONSETS = 12  # a profile's tempo is the median over this many
_SLOWEST_TAP_SECONDS, _FASTEST_TAP_SECONDS = 3.0, 0.15  # after the first the taps begin anew; the second is a bounce
_FEWEST_TAPS = 3


def tempo_factor(score: Score, settings: Settings, quarter: float) -> float | None:
    """What the settings ask for when playing begins at `quarter`; None if they do not say."""
    if settings.tempo is not None:
        return settings.tempo / score.tempo_map.tempo(quarter)
    return None if settings.tempo_percent is None else settings.tempo_percent / 100


def rehearsed_factor(profile: Profile | None, quarter: float) -> float:
    """What the player has taken from there in rehearsals."""
    if profile is None:
        return 1.0
    first = min(int(np.searchsorted(profile.quarters, quarter)), len(profile.quarters) - 1)
    return float(np.exp(-np.median(profile.stretches[first : first + _OPENING_ONSETS])))


def with_chart_tempo(score: Score, settings: Settings) -> Settings:
    """A chart's follower takes its hint in quarters a minute, and not as a percentage."""
    if settings.tempo_percent is None:
        return settings
    tempo = np.clip(score.tempo_map.tempo(0) * settings.tempo_percent / 100, *CHART_TEMPOS)
    return replace(settings, tempo=float(tempo), tempo_percent=None)


def beat_quarters(score: Score, quarter: float) -> float:
    """The length of the beat that is felt there, which is dotted in 6/8, 9/8 and 12/8."""
    bar = score.bars[score.bar_index(quarter)]
    return 4 / bar.denominator * (3 if bar.numerator in (6, 9, 12) else 1)


def beats_a_bar(score: Score, quarter: float) -> int:
    bar = score.bars[score.bar_index(quarter)]
    return max(round(4 * bar.numerator / bar.denominator / beat_quarters(score, quarter)), 1)


def count_in_beats(score: Score, quarter: float) -> int:
    """A bar of the metre's written beats, and then those that a pickup lacks."""
    bar = score.bars[score.bar_index(quarter)]
    lacking = round(bar.missing * bar.denominator / 4)
    return lacking if lacking >= _FEWEST_TAPS else bar.numerator + lacking


class Taps:
    """A count-in that the player taps: a bar of felt beats, or two if a bar has fewer than three."""

    def __init__(self) -> None:
        self._times: list[float] = []

    def tap(self, time: float, score: Score, quarter: float) -> float | None:
        """After the last tap, the seconds that a beat takes."""
        since = time - self._times[-1] if self._times else _SLOWEST_TAP_SECONDS
        if since < _FASTEST_TAP_SECONDS:
            return None
        self._times = [*self._times, time] if since < _SLOWEST_TAP_SECONDS else [time]
        beats = beats_a_bar(score, quarter)
        if len(self._times) < (beats if beats >= _FEWEST_TAPS else 4):
            return None
        times, self._times = self._times, []
        return (times[-1] - times[0]) / (len(times) - 1)
