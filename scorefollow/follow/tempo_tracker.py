"""The default follower: the ear and the bases give evidence, a beam of paths weighs it, and events report it."""

import numpy as np

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.audio.keys import KeyHearing
from scorefollow.compiled import Floats, as_record
from scorefollow.events import Event, Position, State
from scorefollow.follow.announcer import Announcer
from scorefollow.follow.beam import WAITING, Beam
from scorefollow.follow.constants import DEFAULTS, Constants
from scorefollow.follow.distortion import BetaDistortion
from scorefollow.follow.evidence import BETA, Evidence
from scorefollow.follow.expectations import is_sung, opening_keys, steered, tuning_offset
from scorefollow.follow.hearing import Hearing
from scorefollow.follow.own_sound import OwnSound
from scorefollow.follow.reading import Reader, Reading
from scorefollow.follow.route import build_route
from scorefollow.follow.scout import Scout
from scorefollow.model.prepare import Model
from scorefollow.settings import Settings

_PAUSED_SECONDS = 1.0  # overdue and silent for this long is reported as paused
_FINISHED_SECONDS = 0.2


class TempoTracker:
    def __init__(
        self,
        model: Model,
        settings: Settings,
        own_sound: OwnSound,
        constants: Constants = DEFAULTS,
        *,
        keyboard: bool = False,
    ) -> None:
        self._own_sound, self._keyboard = own_sound, keyboard
        self._score, self._timeline, self._settings = model.score, model.timeline, settings
        self._constants = constants = steered(constants, model.timeline, settings, keyboard=keyboard)
        self._tuned = as_record(self._constants)
        self._keys = opening_keys(settings, sung=is_sung(model.timeline) and not keyboard)
        self.route = build_route(model)
        self._last = len(self.route.steps) - 1
        self._bases = BetaDistortion(model.bases, model.timeline.segment_state, BETA)
        self.start_at(0)
        self.scout.warm_up()
        self._remove_own_sound(0.0)

    def start_at(self, onset: int) -> None:
        """Forget everything heard, and wait for that onset."""
        steps = self.route.steps
        onset = int(np.searchsorted(steps["onset"], onset, "right")) - 1
        self.hearing = KeyHearing() if self._keyboard else Hearing(tuning_offset(self._settings)[1])
        self.beam = Beam(steps, self._tuned, onset, self._keys)
        self._evidence = Evidence(self.route, self._timeline.segment_state, self._bases, self._tuned)
        self._reader = Reader(self.beam, steps, self._tuned)
        self.scout = Scout(self.route, self._constants, self._keys, self.beam, onset, jumps=self._settings.jumps)
        self._announcer = Announcer(self._timeline, steps, self.beam, onset)
        self._first = onset
        self._start = self._score.locate(float(steps["quarter"][onset]))

    def step(self, time: float, window: Floats) -> list[Event]:
        now = self.listen(time, window)
        events: list[Event] = [self._position(time, now)]
        self._announcer.announce(events, time, now)
        return events

    def listen(self, time: float, window: Floats) -> Reading:
        hearing, beam = self.hearing, self.beam
        hearing.update(window)
        bleed = self._remove_own_sound(time) if self._own_sound.active and hearing.spectral else 0.0
        beam.advance()
        self._evidence.judge(beam, hearing.chances, hearing.frame, hearing.spectral * (1 - bleed))
        beam.weigh()
        if hearing.moved:
            beam.transpose(hearing.moved)
        now = self._reader.read(self.scout.patience())
        self.scout.update(hearing.chances, now)
        return now

    def _remove_own_sound(self, time: float) -> float:
        last, route = self._reader.last, self.route
        shift = self.beam.paths["shift"][self.beam.counts["best"][0]]
        coming = self._first if last.onset == WAITING else min(last.onset + 1, self._last)
        now = route.pitches(last.onset, "sounding") if last.onset != WAITING else route.chord_pitches[:0]
        return self._own_sound.remove(
            time, self.hearing.chances, self.hearing.bands, now + shift, route.pitches(coming, "chord") + shift
        )

    def _position(self, time: float, now: Reading) -> Position:
        if now.onset == WAITING:
            return Position(time, -1.0, *self._start, now.tempo, 0.0, "waiting")
        scout = self.scout
        state: State = "lost" if scout.lost else "following"
        if now.left < 0 and (silence := scout.attacks.silent_frames * HOP_SECONDS):
            if now.onset == self._last and min(-now.left, silence) > _FINISHED_SECONDS and not scout.lost:
                state = "finished"
            elif min(-now.left, silence) > _PAUSED_SECONDS:
                state = "finished" if self.route.steps["shortcut"][now.onset] > self._last else "paused"
        confidence = min(now.certainty * scout.trust(), 1.0)
        return Position(time, now.quarter, *self._score.locate(now.quarter), now.tempo, confidence, state)
