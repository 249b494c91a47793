"""The default follower. A beam of paths times each note, a slow belief keeps the place, and each tells the other.

docs/architecture.md states the model.
"""

import math
from typing import NamedTuple

import numpy as np

from scorefollow.audio.ear.front_end import FrontEnd
from scorefollow.audio.ear.keys import KeyFrontEnd
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints, table_of
from scorefollow.base.events import State
from scorefollow.base.settings import Settings, tuning_offset
from scorefollow.follow.default.beam import Beam
from scorefollow.follow.default.chain import THE_END, build_chain
from scorefollow.follow.default.evidence import BETA, Evidence
from scorefollow.follow.default.moves import Moves
from scorefollow.follow.default.parameters import load_players, parameters_for
from scorefollow.follow.default.paths import WAITING
from scorefollow.follow.default.priors import RARE_KEY, kind_of_player, opening_keys
from scorefollow.follow.default.reading import Reader, Reading
from scorefollow.follow.default.recovery import Recovery
from scorefollow.follow.default.slow.belief import Belief
from scorefollow.follow.default.slow.company import Company
from scorefollow.follow.default.slow.guide import Guide
from scorefollow.follow.default.slow.places import PLACE_SECONDS, build_places
from scorefollow.follow.default.slow.surprise import Surprise
from scorefollow.follow.default.timing import Timing
from scorefollow.follow.estimate import Estimate
from scorefollow.follow.own_sound import OwnSound
from scorefollow.follow.papers.mooring_2015.distortion import BetaDistortion
from scorefollow.follow.prepare.model import Model

_PAUSED_SECONDS = 1.0  # overdue and silent for this long is reported as paused
_FINISHED_SECONDS = 0.2
_AGREED = 0.8  # the share of the beam that must be in one key for it to be settled


class SoundingPitch(NamedTuple):
    """How far above the score the player sounds."""

    semitones: int = 0
    cents: float = 0.0
    settled: bool = False  # enough notes have agreed on it


class DefaultTracker:
    """`players` may be replaced before `start_at`, to try other parameters on the same score."""

    def __init__(self, model: Model, settings: Settings, own_sound: OwnSound, *, keyboard: bool = False) -> None:
        self._timeline, self._settings, self._own_sound, self._keyboard = model.timeline, settings, own_sound, keyboard
        self.players, self.kind = load_players(settings.parameters), kind_of_player(model, settings, keyboard=keyboard)
        self.chain = build_chain(model)
        self._places = build_places(self.chain, model.timeline)
        self._hands = [*self.chain.steps["hand"].tolist(), 0]  # the last is for the wait
        self._bases = BetaDistortion(model.bases, model.timeline.segment_state, BETA)
        self._stretch = 0.0
        self.start_at(0)
        self._warm_up()

    def _warm_up(self) -> None:
        """Load the kernels that silence does not call."""
        self._remove_own_sound(0.0)
        self.recovery.hear(self._reader.last, in_company=False)
        self.belief.offer(self._places.first[:1], self._places.first[:1] * 0, 0.0, 0.0)
        self._wait()

    def start_at(self, onset: int, key: int | None = None) -> None:
        """Forget everything heard, and wait for that onset, most likely in that key."""
        self._keys = opening_keys(self._settings, self.kind, key)
        self._first = int(np.searchsorted(self.chain.steps["onset"][: self.chain.length], onset, "right")) - 1
        self.front_end = KeyFrontEnd() if self._keyboard else FrontEnd(tuning_offset(self._settings)[1])
        self._wait()

    def _wait(self) -> None:
        chain, places, first, keys = self.chain, self._places, self._first, self._keys[self._keys[:, 1] > RARE_KEY]
        self._alone, self._in_company = parameters_for(self.players, self.kind)
        self._parameters, self._surprise = table_of(self._alone), Surprise()
        self.beam = beam = Beam(chain.steps, self._parameters, first, keys)
        beam.expect_stretch(self._stretch)
        self.belief = Belief(places, self._parameters, first, keys, self._stretch)
        self._guide = Guide(self.belief, places, chain.steps, beam.search)
        self._support = 1.0  # the belief that the player is about where they are said to be
        self.company = Company(places, self.belief.cells.summary, self._surprise.heard)
        self._evidence = Evidence(beam.search, chain, self._timeline.segment_state, self._bases, self._surprise.usual)
        self._reader = Reader(beam.search, chain, self._guide)
        self._timing = Timing(self._timeline, chain.steps, beam, first)
        self.moves = Moves(chain, self._alone, first, jumps=self._settings.jumps)
        self.recovery = Recovery(chain, self.moves, self._keys, beam, self.belief)
        self._own_place, self._own_rows = (WAITING, 0), self._rows_about(WAITING, 0)

    def expect_tempo(self, factor: float) -> None:
        self._stretch = -math.log(factor)
        if self._reader.last.step == WAITING:
            self._wait()

    def sounding_pitch(self) -> SoundingPitch:
        now, paths = self._reader.last, self.beam.paths[: self.beam.counts["paths"][0]]
        semitones = int(self.beam.paths["shift"][now.leader])
        agreed = paths["weight"][paths["shift"] == semitones].sum() > _AGREED
        cents = self.front_end.tuning.cents if isinstance(self.front_end, FrontEnd) else 0.0
        return SoundingPitch(semitones, cents, bool(agreed and self.recovery.under_way and not self.recovery.lost))

    def step(self, time: float, window: Floats) -> Estimate:
        now, timing = self.listen(time, window), self._timing
        reached, due = timing.reached(time, now), timing.due(time, now)
        if now.step == WAITING:
            return Estimate("waiting", float(self.chain.steps["quarter"][self._first]), now.tempo, 0.0)
        confidence = min(now.certainty, self._support, 1.0) * self.recovery.trust()
        return Estimate(self._state(now), now.quarter, now.tempo, confidence, reached, due, now.jumped)

    def listen(self, time: float, window: Floats) -> Reading:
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
        now = self._reader.read(lost=self.recovery.lost)
        self.recovery.update(front_end.chances, now, in_company=self.company.present)
        return now

    def _update_belief(self) -> None:
        last, heard, guide = self._reader.last, self._surprise.heard, self._guide
        self.recovery.offer(self._places, float(heard.levels["music"][0]))
        self.belief.update(heard, self.beam.search, self._hands[self.beam.best[0]])
        guide.update()
        self._support = guide.support(last.step, int(self.beam.paths["shift"][last.leader]))
        # Our own accompaniment is no company: it would lead the follower on when the player stops.
        others_possible = not (self._own_sound.active or self._keyboard)
        if others_possible:
            passed = int(min(last.age, last.age + last.left) / last.stretch / PLACE_SECONDS)
            place = self._places.first[self._first if last.step == WAITING else last.step] + passed
            self.company.update(place, self.moves.practising)
        parameters = self._in_company if others_possible and self.company.present else self._alone
        if parameters is not self.moves.parameters:
            self.moves.expect(parameters)
            self._parameters[0] = table_of(parameters)[0]

    def _remove_own_sound(self, time: float) -> float:
        place = self._reader.last.step, self.beam.best[1]
        if place != self._own_place:
            self._own_place, self._own_rows = place, self._rows_about(*place)
        return self._own_sound.remove(time, self.front_end.chances, self.front_end.bands, *self._own_rows)

    def _rows_about(self, step: int, shift: int) -> tuple[Ints, Ints]:
        """The player's pitches that sound at a step, and those that come next."""
        chain = self.chain
        if step == WAITING:
            return chain.chord_pitches[:0], chain.pitches(self._first, "chord") + shift
        following = step + 1 - chain.steps["last"][step]
        return chain.pitches(step, "sounding") + shift, chain.pitches(following, "chord") + shift

    def _state(self, now: Reading) -> State:
        lost, still = self.recovery.lost, min(-now.left, self.recovery.attacks.silent_frames * HOP_SECONDS)
        if still > _FINISHED_SECONDS:
            step = self.chain.steps[now.step]
            if step["last"] and not lost:
                return "finished"
            if still > _PAUSED_SECONDS:
                return "finished" if step["shortcut"] == THE_END else "paused"
        return "lost" if lost else "following"
