"""The recording as a synthesizer: courses in, stereo out. Neither call waits, so both may be the audio callback's."""

import math

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.perform.backing.attacks import sharp_attacks
from scorefollow.perform.backing.playhead import CLICK, COURSE, Course, Playhead, read_course
from scorefollow.perform.backing.resampler import Resampler
from scorefollow.perform.backing.tape import Tape
from scorefollow.perform.backing.vocoder import DELAY_SECONDS, HOP_SECONDS, Vocoder

LATENCY_SECONDS = DELAY_SECONDS + HOP_SECONDS / 2  # from a course to its sound
_FADE_SECONDS = 0.06  # the time constant of a change in volume, and of falling silent
_FULL_HOLD_SECONDS, _HOLD_FADE_SECONDS = 1.0, 2.0  # a chord that waits is held for the first, and then dies away
_SILENT = 1e-4
_CLICK_HZ, _CLICK_SECONDS, _CLICK_LEVEL = 1500, 0.05, 0.3


class Deck:
    """If it `loads`, it reads the disk itself. If not, another thread must keep the tape loaded at its playhead."""

    def __init__(self, tape: Tape, rate: int, *, loads: bool = True) -> None:
        self._tape, self._rate, self._loads = tape, rate, loads
        self.playhead, self._vocoder, self._resampler = Playhead(sharp_attacks(tape)), Vocoder(tape), Resampler()
        self._course, self._gain = Course(), 0.0
        self._ready = np.zeros((2, 0), np.float32)
        self._click = _click(rate)
        self._unclicked = self._click[:0]
        self._vocoder.step(-1.0, 1.0)  # the first transform is slow

    def send(self, message: bytes) -> None:
        """MIDI means nothing to it."""
        if message == CLICK:
            self._unclicked = self._click
        elif message.startswith(COURSE):
            self._course = course = read_course(message)
            self.playhead.steer(course)
            if course.jumps:
                self._vocoder.forget()
                self._gain = course.gain

    def render_stereo(self, count: int) -> Floats:
        pieces, total = [self._ready], self._ready.shape[1]
        while total < count:
            pieces.append(self._hop())
            total += pieces[-1].shape[1]
        ready = np.concatenate(pieces, axis=1)
        samples, self._ready = ready[:, :count], ready[:, count:]
        samples[:, : len(self._unclicked)] += self._unclicked[:count]
        self._unclicked = self._unclicked[count:]
        return np.ascontiguousarray(samples.T)

    def render(self, count: int) -> Floats:
        return self.render_stereo(count).mean(axis=1)

    def close(self) -> None:
        """The tape is its owner's to close."""

    def _hop(self) -> Floats:
        """A shift of pitch is a resampling, and a stretch that undoes its change of speed."""
        shift, hop = 2 ** (self._course.semitones / 12), self._vocoder.hop / self._tape.rate
        place = self.playhead.advance(hop / shift, hop) if self._gain or self._course.gain else 0.0
        dying = math.exp(-max(self.playhead.held_seconds - _FULL_HOLD_SECONDS, 0.0) / _HOLD_FADE_SECONDS)
        self._gain += (self._course.gain - self._gain) * hop / _FADE_SECONDS
        self._gain *= self._gain > _SILENT
        if self._loads and self._gain:
            self._tape.load(place)
        return self._resampler.push(self._vocoder.step(place, self._gain * dying), shift * self._tape.rate / self._rate)


def _click(rate: int) -> Floats:
    times = np.arange(round(_CLICK_SECONDS * rate)) / rate
    click = _CLICK_LEVEL * np.sin(2 * np.pi * _CLICK_HZ * times) * (1 - times / _CLICK_SECONDS) ** 4
    return click.astype(np.float32)
