"""Telling music from silence and talk."""

from collections import deque

from scorefollow.base.compiled import Floats
from scorefollow.follow.chart.listening import ATTACK, PITCHED, STEADY

_TALK_STEADINESS = 0.08  # pitches: a speaking voice glides, and holds fewer than this on average
_PROOF = 20.0  # frames of one steady pitch: more ignores a longer "um", and starts later
_SOUNDING = 0.4  # pitches
_DRUM_STROKE = 1.5  # standard deviations
_GAP_FRAMES = 60  # without a pitch: what came before such a gap was not the start of the music
_KEPT_FRAMES = 400
_CATCH_UP = 8  # frames handed on at once: more is sooner up to date, and costs a longer burst of work
_SILENT_FRAMES = 400


class Gate:
    """Opens once notes hold their pitch (a CUSUM test), and closes after a long silence. A drum solo keeps it open.

    Being sure takes a moment, so it keeps the frames since the sound began, and hands them on late.
    """

    def __init__(self) -> None:
        self.open = self.just_opened = False
        self.backlog: deque[Floats] = deque(maxlen=_KEPT_FRAMES)
        self._proof, self.quiet, self._sounding = 0.0, _GAP_FRAMES, 0

    def passes(self, heard: Floats) -> list[Floats]:
        """Take a frame's features, and give those that are now to be followed."""
        self._sounding = self._sounding + 1 if heard[PITCHED] > _SOUNDING else 0
        is_sound = self._sounding >= 3 or (self.open and heard[ATTACK] > _DRUM_STROKE)
        self.quiet, self.just_opened = 0 if is_sound else self.quiet + 1, False
        self.backlog.append(heard)
        if self.open:
            self.open = self.quiet < _SILENT_FRAMES
        elif self.quiet >= _GAP_FRAMES:
            while len(self.backlog) > self._sounding:
                self.backlog.popleft()
        if not self.open:
            proof = self._proof + float(heard[STEADY]) - _TALK_STEADINESS
            self._proof = max(proof, 0.0) if self.backlog else 0.0  # a muted input is steady too
            if self._proof < _PROOF:
                return []
            self.open, self.just_opened, self._proof = True, True, 0.0
        return [self.backlog.popleft() for _ in range(min(len(self.backlog), _CATCH_UP))]
