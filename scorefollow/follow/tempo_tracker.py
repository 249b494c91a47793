"""The default follower: the ear and the bases give evidence, a beam of paths weighs it, and events report it."""

import math
from dataclasses import replace

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, as_record
from scorefollow.events import Event, Position, State
from scorefollow.follow import attacks
from scorefollow.follow.announcer import Announcer
from scorefollow.follow.beam import WAITING, Beam
from scorefollow.follow.constants import SINGING, Constants
from scorefollow.follow.distortion import BetaDistortion
from scorefollow.follow.evidence import Evidence
from scorefollow.follow.hearing import Hearing
from scorefollow.follow.jumps import JumpSearch
from scorefollow.follow.keys import is_sung, opening_keys, tuning_offset
from scorefollow.follow.reading import Reader, Reading
from scorefollow.follow.route import build_route
from scorefollow.model.prepare import Model
from scorefollow.settings import Settings

_BREAK_SECONDS = 0.25  # overdue by this, a player may restart anywhere
_STOP_SECONDS = 0.6  # and by this has stopped
_PAUSED_SECONDS = 1.0  # overdue and silent for this long is reported as paused
_FINISHED_SECONDS = 0.2
_FIRST_FIT = 0.6


class TempoTracker:
    def __init__(self, model: Model, settings: Settings, constants: Constants = Constants()) -> None:  # noqa: B008
        self._score, self._timeline, self._settings = model.score, model.timeline, settings
        sung = is_sung(model.timeline)
        self._constants = replace(constants, **SINGING) if sung else constants
        if settings.tuning is not None and settings.transpose is not None:
            self._constants = replace(self._constants, key_change=0.0)
        self._tuned = as_record(self._constants)
        self._keys = opening_keys(settings, sung=sung)
        self._route = build_route(model)
        self._last = len(self._route.steps) - 1
        self._bases = BetaDistortion(model.bases, model.timeline.segment_state, settings.beta)
        self.start_at(0)

    def start_at(self, onset: int) -> None:
        """Forget everything heard, and wait for that onset."""
        steps = self._route.steps
        self.hearing = Hearing(tuning_offset(self._settings)[1])
        self._beam = Beam(steps, self._tuned, onset, self._keys)
        self._evidence = Evidence(self._route, self._timeline.segment_state, self._bases, self._tuned)
        self._reader = Reader(self._beam, steps, self._tuned)
        self._attacks, self._jumps = attacks.Attacks(), JumpSearch(self._route, self._constants)
        self._announcer = Announcer(self._timeline, steps["seconds"].tolist(), self._beam, onset)
        self._first = self._origin = onset
        self._start = self._score.locate(float(steps["quarter"][onset]))
        self._fit, self._lost, self._since_break = _FIRST_FIT, False, 0
        self._overdue, self._stopped = 0.0, False

    def step(self, time: float, window: Floats) -> list[Event]:
        hearing, beam = self.hearing, self._beam
        hearing.update(window)
        beam.advance()
        self._evidence.judge(beam, hearing.chances, hearing.frame)
        beam.weigh()
        if hearing.moved:
            beam.transpose(hearing.moved)
        now = self._reader.read()
        if now.jumped:
            self._jumps.forget()
            self._fit *= 1 if self._since_break < 6 else self._constants.jump_doubt
        if self._attacks.update(hearing.chances):
            self._hear_attack(now)
        events: list[Event] = [self._position(time, now)]
        self._announcer.announce(events, time, now)
        return events

    def _position(self, time: float, now: Reading) -> Position:
        if now.onset == WAITING:
            return Position(time, -1.0, *self._start, now.tempo, 0.0, "waiting")
        state: State = "lost" if self._lost else "following"
        self._overdue = max(self._overdue, -now.left)
        if now.left < 0 and (silence := self._attacks.silent_frames * HOP_SECONDS):
            if now.onset == self._last and min(-now.left, silence) > _FINISHED_SECONDS and not self._lost:
                state = "finished"
            elif min(-now.left, silence) > _PAUSED_SECONDS:
                state = "paused"
        confidence = now.certainty / (1 + math.exp(12 * (self._constants.lost_fit + 0.05 - self._fit)))
        return Position(time, now.quarter, *self._score.locate(now.quarter), now.tempo, min(confidence, 1.0), state)

    def _hear_attack(self, now: Reading) -> None:
        constants, leader = self._constants, self._beam.paths[now.leader]
        self._jumps.hear(self._attacks.pitches, int(leader["shift"]))
        if self._overdue > _BREAK_SECONDS:
            self._since_break, self._stopped = 0, self._overdue > _STOP_SECONDS
        self._overdue, self._stopped = 0.0, self._stopped and self._since_break < 8
        if now.onset == WAITING:
            fit, self._origin, self._since_break = max(self._jumps.fit(self._first), 0.45), self._first, 0
            self._fit, self._lost = _FIRST_FIT, False
        else:
            just_begun = now.age < (attacks.AGE + 4) * HOP_SECONDS
            fit = max(map(self._jumps.fit, range(max(now.onset - just_begun, 0), min(now.onset + 1, self._last) + 1)))
            self._fit += constants.fit_rate * float(self._attacks.pitches.max()) * (fit - self._fit)
            self._lost = self._fit < constants.lost_fit + 0.1 * self._lost
            self._origin = self._origin if self._lost or 0 < self._since_break < 4 else now.onset
        cost = constants.pause_jump_cost if self._since_break < 2 or self._lost else constants.jump_cost
        self._since_break += 1
        if self._settings.jumps:
            interval = math.log(self._attacks.gap) - leader["home"]
            onsets, odds = self._jumps.propose(self._origin, fit, interval, cost, stopped=self._stopped)
            if len(onsets):
                self._beam.plant(onsets, odds, attacks.AGE)
