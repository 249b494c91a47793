"""What is expected of tempo and key before the first note."""

import numpy as np

from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.follow.chart.constants import ChartConstants
from scorefollow.follow.chart.lattice import TEMPOS
from scorefollow.model.chart import Chart
from scorefollow.score.harmony import parse_key
from scorefollow.score.score import DEFAULT_TEMPO
from scorefollow.settings import Settings, tuning_offset

_HINT_SPREAD = 0.07
_AS_WRITTEN = 4.0  # odds against any other key


def prior(chart: Chart, settings: Settings, constants: ChartConstants) -> Floats:
    """(tempo, semitones up). A hint is strong but not binding."""
    marked = chart.score.tempo_map.tempo(0)
    centre = settings.tempo or (constants.usual_tempo if marked == DEFAULT_TEMPO else marked)
    tempos = np.exp(
        -0.5 * (np.log(TEMPOS / centre) / (_HINT_SPREAD if settings.tempo else constants.tempo_spread)) ** 2
    )
    keys, shift = np.ones(12), _hinted_shift(chart, settings)
    keys[((shift or 0) + tuning_offset(settings)[0]) % 12] = _AS_WRITTEN if shift is None else 1e4
    return np.outer(tempos + 1e-4 * tempos.max(), keys)


def _hinted_shift(chart: Chart, settings: Settings) -> int | None:
    if not settings.key:
        return settings.transpose
    if not (key := parse_key(settings.key)):
        raise ScorefollowError(f"key cannot be {settings.key!r}. It must be like Eb or F#m.")
    return (key[0] + 3 * key[1]) - (chart.key[0] + 3 * chart.key[1])  # relative keys are the same to a chart
