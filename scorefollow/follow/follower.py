"""The heart of the product: samples in, events out."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from scorefollow.audio.downmix import Downmix
from scorefollow.audio.framer import Framer
from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.events import Event
from scorefollow.follow.distortion import BetaDistortion
from scorefollow.follow.own_sound import OwnSound
from scorefollow.follow.paper import PaperTracker
from scorefollow.follow.tempo_tracker import TempoTracker
from scorefollow.model.prepare import Model
from scorefollow.score.score import EPSILON
from scorefollow.settings import Settings

_MOST_CHANNELS = 64


class Tracker(Protocol):
    """A way of following: it takes each frame's window, and gives a position and any other events."""

    def start_at(self, onset: int) -> None: ...

    def step(self, time: float, window: Floats) -> list[Event]: ...


def make_tracker(model: Model, settings: Settings, own_sound: OwnSound) -> Tracker:
    if settings.path == "tempo":
        return TempoTracker(model, settings, own_sound)
    return PaperTracker(model, settings, BetaDistortion(model.bases, model.timeline.segment_state, settings.beta))


class Follower:
    """Follows one stream of audio. `build_follower` makes one. One thread at a time may use it."""

    def __init__(self, model: Model, settings: Settings, rate: int, start: int | None = None) -> None:
        self.model, self.settings, self._rate, self._start = model, settings, rate, start
        self.own_sound = OwnSound()
        self._tracker = make_tracker(model, settings, self.own_sound)
        self._framer, self._downmix = Framer(rate), Downmix(1)
        self.process(np.zeros((rate // 10, 2), np.float32))  # loads the kernels before the music needs them
        self.reset()

    def process(self, samples: ArrayLike) -> list[Event]:
        """Take the next samples, shaped (samples,) or (samples, channels), and return the events that they cause.

        The events do not depend on how the stream is cut into blocks.
        """
        block = np.asarray(samples, np.float32)
        if block.ndim not in (1, 2) or (block.ndim == 2 and not 0 < block.shape[1] <= _MOST_CHANNELS):
            raise ScorefollowError(f"Samples must be shaped (samples,) or (samples, channels), not {block.shape}.")
        if block.ndim == 2 and block.shape[1] > 1:
            if self._downmix.channels != block.shape[1]:
                self._downmix = Downmix(block.shape[1])
            block = self._downmix.mix(block)
        events: list[Event] = []
        for time, window in self._framer.push(block.ravel()):
            events += self._tracker.step(time, window)
        return events

    def reset(self) -> None:
        """Become as newly built: time is zero, and the follower waits for its first note."""
        self._framer, self._downmix = Framer(self._rate), Downmix(1)
        self.own_sound.forget()
        self.go_to(self._start)

    def go_to(self, measure: int | None = None) -> None:
        """Wait for the player at a printed bar number, or at the beginning. Time runs on."""
        self.wait_at(0.0 if measure is None else self.model.score.quarter_at(measure))

    def wait_at(self, quarter: float) -> None:
        onsets = self.model.timeline.onset_quarter
        self._tracker.start_at(min(int(np.searchsorted(onsets, quarter - EPSILON)), len(onsets) - 1))
