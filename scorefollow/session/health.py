"""Telling the player what is wrong with the input, once for each fault."""

import math
import warnings

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowWarning
from scorefollow.io.source import Source

_ZERO_SECONDS = 3.0
_CLIPPED_SAMPLES = 20  # in about a second
_SILENT = 1e-4  # from the lowest sample to the highest: 16-bit dither, and no more
_FALL_DB = 40  # a second, of the meter
_METER_SECONDS = 0.1  # between readings: one for every block would cost a tenth as much as the following


class Health:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.level_db = -math.inf
        self.seconds = 0.0
        self._told: set[str] = set()
        self._zero_seconds = self._clipped = self._swing = 0.0
        self._absent = False
        self._unmeasured: list[Floats] = []
        self._measured_seconds = 0.0

    @property
    def silent(self) -> bool:
        """Whether nothing at all has been heard."""
        return self._swing < _SILENT

    @property
    def no_signal(self) -> bool:
        return self._source.absent or self._zero_seconds > _ZERO_SECONDS

    def observe(self, samples: Floats) -> None:
        source = self._source
        self.seconds += len(samples) / source.rate
        self._unmeasured.append(samples)
        if source.absent != self._absent:
            self._absent = source.absent
            _warn(
                f"{source.name} has vanished. Waiting for it to return." if source.absent else f"{source.name} is back."
            )
        if not source.live or self.seconds >= self._measured_seconds + _METER_SECONDS:
            self._measure(np.concatenate(self._unmeasured))
            self._unmeasured, self._measured_seconds = [], self.seconds

    def report(self) -> None:
        if self._source.overruns:
            _warn(f"Overruns in this run: {self._source.overruns}.")

    def _measure(self, samples: Floats) -> None:
        source, seconds = self._source, len(samples) / self._source.rate
        low, high = float(samples.min()), float(samples.max())
        if not math.isfinite(low + high):
            self._tell(f"{source.name} has samples that are not numbers: they are taken as silence.")
            return self._measure(np.nan_to_num(samples, posinf=0, neginf=0))
        peak, self._swing = max(-low, high), max(self._swing, high - low)
        self.level_db = max(20 * math.log10(min(max(peak, 1e-6), 1)), self.level_db - _FALL_DB * seconds)
        if source.keyboard or not source.live:
            return None
        self._zero_seconds = 0.0 if peak or source.absent else self._zero_seconds + seconds
        if self._zero_seconds > _ZERO_SECONDS and self.silent:
            self._tell(f"{source.name} gives only zeros. Is it muted, or is this program not allowed the microphone?")
        self._clipped = self._clipped * math.exp(-seconds) + (
            np.count_nonzero(abs(samples) >= 0.999) if peak >= 0.999 else 0
        )
        if self._clipped > _CLIPPED_SAMPLES:
            self._tell(f"{source.name} clips. Turn its gain down.")
        if source.overruns:
            self._tell(f"{source.name} has lost samples. Close other programs, or try --buffer 20.")
        return None

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            _warn(message)


def _warn(message: str) -> None:
    warnings.warn(message, ScorefollowWarning, 1)
