"""The default follower. A beam of paths times each note, a slow belief keeps the place, and each tells the other.

docs/architecture.md states the model.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scorefollow.audio.ear.front_end import FrontEnd
from scorefollow.audio.ear.keys import KeyFrontEnd
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints, table_of
from scorefollow.base.events import Event, Position, State
from scorefollow.base.settings import Settings, tuning_offset
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import build_chain
from scorefollow.follow.default.constants import COMPANY, DEFAULTS, Constants
from scorefollow.follow.default.estimate import Estimate, Estimator
from scorefollow.follow.default.evidence import BETA, Evidence
from scorefollow.follow.default.paths import OPENING, WAITING
from scorefollow.follow.default.priors import is_sung, jump_reach, opening_keys, steered
from scorefollow.follow.default.recovery import Recovery
from scorefollow.follow.default.reporter import Reporter
from scorefollow.follow.default.slow.belief import Belief
from scorefollow.follow.default.slow.company import Company
from scorefollow.follow.default.slow.guide import Guide
from scorefollow.follow.default.slow.places import build_places
from scorefollow.follow.default.slow.surprise import Surprise
from scorefollow.follow.default.slow.sweep import Sweep
from scorefollow.follow.own_sound import OwnSound
from scorefollow.follow.papers.mooring_2015.distortion import BetaDistortion
from scorefollow.follow.prepare.model import Model

_PAUSED_SECONDS = 1.0  # overdue and silent for this long is reported as paused
_FINISHED_SECONDS = 0.2
_AGREED = 0.95  # the share of the beam that must be in one key for it to be settled


class SoundingPitch(NamedTuple):
    """How far above the score the player sounds."""

    semitones: int = 0
    cents: float = 0.0
    settled: bool = False  # enough notes have agreed on it


class DefaultTracker:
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
        self._alone = steered(constants, model.timeline, settings, keyboard=keyboard)
        self._in_company = replace(self._alone, **COMPANY)
        self._keys = opening_keys(settings, sung=is_sung(model.timeline) and not keyboard)
        self._reach = jump_reach(model.score, settings)
        self.chain = build_chain(model)
        self._places = build_places(self.chain, model.timeline)
        self._last = len(self.chain.steps) - 1
        self._bases = BetaDistortion(model.bases, model.timeline.segment_state, BETA)
        self._stretch = 0.0
        self.start_at(0)
        self._warm_up()

    def _warm_up(self) -> None:
        """Load the kernels that silence does not call."""
        self.recovery.warm_up()
        self._remove_own_sound(0.0)
        self.belief.branch(0, 0.0)

    def start_at(self, onset: int) -> None:
        """Forget everything heard, and wait for that onset."""
        steps = self.chain.steps
        self._first = int(np.searchsorted(steps["onset"], onset, "right")) - 1
        self._start = self._score.locate(float(steps["quarter"][self._first]))
        self.front_end = KeyFrontEnd() if self._keyboard else FrontEnd(tuning_offset(self._settings)[1])
        self._wait()

    def _wait(self) -> None:
        chain, places, first = self.chain, self._places, self._first
        self._constants, self._surprise = table_of(self._alone), Surprise()
        self.beam = beam = Beam(chain.steps, self._constants, first, self._keys)
        beam.expect_stretch(self._stretch)
        self.belief = Belief(places, self._constants, first, self._keys, self._stretch)
        self._guide = Guide(self.belief, places, chain.steps, beam.search)
        self._support = 1.0  # the belief that the player is about where they are said to be
        self._company = Company(places, self.belief.cells.summary, self._surprise.heard)
        self._sweep = Sweep(self.belief, len(places.kind), self._surprise.heard)
        self._evidence = Evidence(beam.search, chain, self._timeline.segment_state, self._bases, self._surprise.usual)
        self._estimator = Estimator(beam.search, chain.steps, self._guide)
        self.recovery = Recovery(chain, self._alone, self._keys, beam, self._reach)
        self._reporter = Reporter(self._timeline, chain.steps, beam, first)
        self._own_place, self._own_rows = (WAITING, 0), self._rows_about(WAITING, 0)

    def expect_tempo(self, factor: float) -> None:
        self._stretch = -math.log(factor)
        if self._estimator.last.onset == WAITING:
            self._wait()

    def sounding_pitch(self) -> SoundingPitch:
        now, paths = self._estimator.last, self.beam.paths[: self.beam.counts["paths"][0]]
        semitones = int(self.beam.paths["shift"][now.leader])
        agreed = paths["weight"][paths["shift"] == semitones].sum() > _AGREED
        settled = agreed and now.onset >= self._first + OPENING and not self.recovery.lost
        cents = self.front_end.tuning.cents if isinstance(self.front_end, FrontEnd) else 0.0
        return SoundingPitch(semitones, cents, bool(settled))

    def step(self, time: float, window: Floats) -> list[Event]:
        now = self.listen(time, window)
        events: list[Event] = [self._position(time, now)]
        self._reporter.report(events, time, now)
        return events

    def listen(self, time: float, window: Floats) -> Estimate:
        front_end, beam = self.front_end, self.beam
        front_end.update(window)
        bleed = self._remove_own_sound(time) if self._own_sound.active and front_end.spectral else 0.0
        if self._surprise.update(front_end.chances):
            self._update_belief()
        beam.advance(self._guide.entries)
        self._evidence.judge(front_end.chances, front_end.frame, front_end.spectral * (1 - bleed))
        beam.weigh()
        if front_end.moved:
            beam.transpose(front_end.moved)
            self.belief.transpose(front_end.moved)
            self._sweep.transpose(front_end.moved)
        now = self._estimator.read(self.recovery.agreed())
        self.recovery.update(front_end.chances, now, self.belief.summary)
        return now

    def _update_belief(self) -> None:
        recovery = self.recovery
        suggestion = recovery.breaks.suggestion(recovery.constants, self._guide.dissent)
        if recovery.constants.company and self._settings.jumps:
            self._sweep.update()
        self.belief.update(self._surprise.heard, self.beam.search, suggestion)
        self._guide.update()
        last = self._estimator.last
        self._guide.weigh_dissent(last.onset)
        self._support = self._guide.support(last.onset, int(self.beam.paths["shift"][last.leader]))
        # Our own accompaniment is no company: it would lead the follower on when the player stops.
        others_possible = not (self._own_sound.active or self._keyboard)
        if others_possible:
            self._company.update()
        constants = self._in_company if others_possible and self._company.present else self._alone
        if constants is not recovery.constants:
            recovery.constants, self._constants[0] = constants, table_of(constants)[0]
            if recovery.lost:  # in company the gain stands for the fit, and must be earned
                self.belief.summary["gain"] = 0.0

    def _remove_own_sound(self, time: float) -> float:
        place = self._estimator.last.onset, self.beam.best_shift
        if place != self._own_place:
            self._own_place, self._own_rows = place, self._rows_about(*place)
        return self._own_sound.remove(time, self.front_end.chances, self.front_end.bands, *self._own_rows)

    def _rows_about(self, onset: int, shift: int) -> tuple[Ints, Ints]:
        """The player's pitches that sound at an onset, and those that come next."""
        chain = self.chain
        if onset == WAITING:
            return chain.chord_pitches[:0], chain.pitches(self._first, "chord") + shift
        return chain.pitches(onset, "sounding") + shift, chain.pitches(min(onset + 1, self._last), "chord") + shift

    def _position(self, time: float, now: Estimate) -> Position:
        if now.onset == WAITING:
            return Position(time, -1.0, *self._start, now.tempo, 0.0, "waiting")
        recovery = self.recovery
        state: State = "lost" if recovery.lost else "following"
        if now.left < 0 and (silence := recovery.attacks.silent_frames * HOP_SECONDS):
            if now.onset == self._last and min(-now.left, silence) > _FINISHED_SECONDS and not recovery.lost:
                state = "finished"
            elif min(-now.left, silence) > _PAUSED_SECONDS:
                state = "finished" if self.chain.steps["shortcut"][now.onset] > self._last else "paused"
        confidence = min(now.certainty, self._support, 1.0) * recovery.trust()
        return Position(time, now.quarter, *self._score.locate(now.quarter), now.tempo, confidence, state)
