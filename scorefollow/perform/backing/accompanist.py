"""The accompanist, with a recording for its voice.

It keeps time as ever, but in the recording's seconds, so the recording's rubato is what it expects. Its MIDI goes on
unheard: that tells the log and the follower which notes sound. Each chord that it strikes sets the playhead's course.
"""

import math
import warnings
from bisect import bisect_right
from collections.abc import Set
from dataclasses import replace

import numpy as np

from scorefollow.base.errors import ScorefollowWarning
from scorefollow.base.events import Event
from scorefollow.base.settings import Settings
from scorefollow.follow.model.states import Timeline
from scorefollow.follow.soloist import Soloist
from scorefollow.perform.accompanist.accompanist import MANNER, Accompanist
from scorefollow.perform.accompanist.listening import nearest
from scorefollow.perform.accompanist.material import TOGETHER_SECONDS, Entry
from scorefollow.perform.backing.backing import Backing
from scorefollow.perform.backing.deck import CLICK, LATENCY_SECONDS, Course
from scorefollow.perform.backing.pulse import RecordedPulse
from scorefollow.perform.backing.splices import Place, Splices
from scorefollow.perform.performer import Message
from scorefollow.score.score import EPSILON, Score

_OWN_TUNING = 0.2  # semitones: a recording this near to A = 440 Hz keeps its own tuning, unless one is given
_NEAR_RELEASE_SECONDS = 0.2  # a soloist who lets go this near to the recording's release is joined in it
_RELEASED_SECONDS = 0.12  # from the beginning of their release until it is noticed
_INTO_RELEASE_SECONDS = 0.06  # the playhead stops about this short of its goal, which a release does not need
_LET_GO = 0.03  # of the note's power: more takes a diminuendo for its end
_BREATH_SECONDS = 0.1  # that is left before the next chord
_MOVED_SECONDS, _MOVED_GAIN = 0.005, 0.03  # a smaller change is not worth a new course


class RecordedAccompanist(Accompanist):
    """Besides MIDI, its messages are the courses and clicks that a `Deck` takes."""

    # Its rubato is recorded, so a pace lasts longer, and a prediction from the score counts for less.
    manner = replace(MANNER, linger=0.0, rubato_seconds=5.0, pull=0.5, patience=0.1, overshoot_seconds=0.4)

    def __init__(
        self,
        recording: Backing,
        score: Score,
        timeline: Timeline,
        parts: Set[int],
        settings: Settings,
        latency: float,
        soloist: Soloist | None = None,
    ) -> None:
        self._splices, self._marked = Splices(recording, score), score.tempo_map
        self._outer = _outer_share(timeline, recording.timeline)
        retimed = replace(score, tempo_map=self._splices.tempo_map)
        super().__init__(retimed, self._splices.retimed(timeline), parts, settings, latency, soloist)
        self._score = score
        self._chords = [*self._splices.retimed(recording.timeline).onset_seconds.round(6).tolist(), self._splices.end]
        self._correction = _correction(recording, settings)
        self._reached: float | None = None  # the place that has sounded; None while silent
        self._opening: float | None = None  # the place to begin at, when it is due
        self._coming = 0  # chord
        self._sent, self._sent_due, self._sent_piece = Course(), 0.0, -1
        self._stale = False

    @property
    def busy(self) -> bool:
        return self.timekeeper.playing and (self._opening is not None or self._reached is not None)

    def own_factor(self, quarter: float) -> float | None:
        return 1 / self._splices.stretch_at(quarter)

    def seek(self, time: float, seconds: float) -> None:
        super().seek(time, seconds)
        self._opening, self._reached, self._stale = max(seconds, self._splices.first), None, True
        self._coming = bisect_right(self._chords, self._opening + TOGETHER_SECONDS)

    def rest(self, time: float) -> None:
        super().rest(time)
        self._opening, self._reached, self._stale = None, None, True

    def hear(self, event: Event) -> None:
        super().hear(event)
        self._stale |= self._reached is not None

    def due(self) -> float:
        return min(super().due(), self._now if self._stale else self._chord_due())

    def play(self, now: float) -> list[Message]:
        messages = super().play(now)
        while self._chord_due() <= now:
            if self._opening is None:
                self._reached, self._coming = self._chords[self._coming], self._coming + 1
            else:
                self._reached, self._opening, self._sent_piece = self._opening, None, -1
            if self._coming == len(self._chords):
                self._reached = None
        self._stale = False
        return [*messages, *self._steer(now)]

    def stop(self) -> list[Message]:
        self._opening = self._reached = None
        return [*super().stop(), *self._steer(self._now)]

    def _pulse(self, solo: list[Entry], tightness: float) -> RecordedPulse:
        return RecordedPulse(solo, self._outer, self._splices.stretch_at, tightness, self.manner)

    def _click(self) -> tuple[bytes, ...]:
        return (CLICK,)

    def _entries(self, score: Score, timeline: Timeline, parts: Set[int]) -> list[Entry]:
        """The follower's tempo is a mean over some notes, so the one that it is compared with must be too."""
        return [
            entry._replace(tempo=self._marked.tempo(entry.quarter) / self._splices.stretch_at(entry.quarter))
            for entry in super()._entries(score, timeline, parts)
        ]

    def _chord_due(self) -> float:
        if self._opening is None and self._reached is None:
            return math.inf
        seconds = self._chords[self._coming] if self._opening is None else self._opening
        return max(self.timekeeper.time_of(seconds) - self.latency - LATENCY_SECONDS, self._now)

    def _steer(self, now: float) -> list[Message]:
        """A new course, if the last one no longer holds."""
        sent = self._sent
        course, piece = self._course(now) or (sent._replace(gain=0.0, jumps=False), -1)
        same_way = course._replace(due=sent.due, gain=sent.gain) == sent._replace(jumps=False)
        in_time = piece < 0 or abs(now + course.due - self._sent_due) < _MOVED_SECONDS
        if same_way and in_time and math.isclose(course.gain, sent.gain, rel_tol=_MOVED_GAIN):
            return []
        self._sent, self._sent_due, self._sent_piece = course, now + course.due, piece
        return [course.message()]

    def _course(self, now: float) -> tuple[Course, int] | None:
        if self._reached is None or (here := self._splices.place(self._reached)).piece < 0:
            return None
        chord = self._chords[self._coming]
        goal, time = here.seconds + chord - self._reached, self.timekeeper.time_of(chord)
        waits = time == math.inf or goal > here.until - EPSILON or self._splices.place(chord).piece != here.piece
        time = self.pulse.time_of(chord) if time == math.inf else time
        last, stop = self.timekeeper.last_entry, min(goal, here.until)
        answers = last is not None and abs(last.seconds - self._reached) < TOGETHER_SECONDS
        reached = max(here.seconds, here.full) if answers else here.seconds
        if waits and (release := self._shared_release(here, self._reached)) is not None:
            if not self.loudness.has_fallen(_LET_GO):
                stop = min(stop, here.release + _INTO_RELEASE_SECONDS)
            elif self.pulse.seconds_at(now) > release - _NEAR_RELEASE_SECONDS:
                reached = min(here.release + _RELEASED_SECONDS, max(stop - _BREATH_SECONDS, reached))
        course = Course(
            reached=reached,
            goal=stop,
            due=time - (goal - stop) * self.pulse.stretch - self.latency - LATENCY_SECONDS - now,
            gain=self.hands.volume * self.loudness.gain**2 * (here.seconds < here.until),
            semitones=nearest(self.hands.semitones + self.key.cents / 100 + self._correction),
            waits=waits,
            jumps=here.piece != self._sent_piece,
        )
        return course, here.piece

    def _shared_release(self, here: Place, seconds: float) -> float | None:
        """The place where the recording lets go of this chord, if the soloist's note is written to last until then."""
        last, release = self.timekeeper.last_entry, seconds + here.release - here.seconds
        lasts = last is not None and last.seconds < release < last.seconds + last.length + _NEAR_RELEASE_SECONDS
        return release if here.release > here.seconds and lasts else None


def _outer_share(solo: Timeline, others: Timeline) -> float:
    """Of the soloist's onsets, those that nothing sounds above, or nothing below."""
    segments = np.searchsorted(others.segment_seconds, solo.onset_seconds + TOGETHER_SECONDS) - 1
    chords = [[pitch for _, pitch in others.states[state]] for state in others.segment_state[segments]]
    pairs = zip(solo.onset_pitches, chords, strict=True)
    return float(np.mean([not chord or own[-1] >= max(chord) or own[0] <= min(chord) for own, chord in pairs]))


def _correction(recording: Backing, settings: Settings) -> float:
    """The semitones that bring the recording to the score's pitch."""
    key = round(recording.semitones)
    keeps_tuning = abs(recording.semitones - key) < _OWN_TUNING and settings.tuning is None
    above = key if keeps_tuning else recording.semitones
    if above and settings.transpose is None and settings.tuning is None:
        options = [f"--transpose {key}"] if key else []
        options += [f"--tuning {440 * 2 ** ((above - key) / 12):.0f}"] if above != key else []
        distance = f"{abs(above):.2g} semitone{'s' * (abs(above) != 1)} {'above' if above > 0 else 'below'}"
        message = f"{recording.name} is {distance} the score, and is moved to it. For its own pitch, give "
        warnings.warn(f"{message}{' '.join(options)}.", ScorefollowWarning, 1)
    return -above
