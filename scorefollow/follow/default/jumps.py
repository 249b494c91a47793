"""The search of the whole score, which proposes where the player may have jumped to.

It runs once for each attack, not for each frame, which is what makes it cheap. Each step keeps the log odds,
against the followed path, of the best run of attacks that jumped somewhere and ends there.
"""

import math
from typing import NamedTuple

import numpy as np

from scorefollow.audio.spectrum import PITCHES
from scorefollow.base.compiled import Floats, Ints, Table, kernel, table
from scorefollow.follow.default.chain import Chain
from scorefollow.follow.default.parameters import Parameters
from scorefollow.follow.default.paths import Proposal
from scorefollow.follow.default.priors import likeliest_key

_SLIP_COST = 3.0  # an attack too many or too few
_RHYTHM_COST = 2.0  # at most, for an interval that does not fit
_FREE_RHYTHM = 0.25  # the log ratio by which an interval may be out at no cost
_RULED_OUT = -99.0
_FADE = 0.3  # an attack: old coincidences are forgotten
_PROPOSALS, _LEAST_ODDS = 32, -11.0
_OTHER_KEY = 0.1  # the share of jumps that change the key
_KEY_REACH, _HOME_REACH = 1e4, 20  # steps; the first is times the root of the key's chance
_MARGIN = 128  # zeros beside an attack's pitches, for notes beyond the ear's range


class Hearing(NamedTuple):
    """An attack, as the search weighs it."""

    pitches: Floats  # each one's chance of belonging to it
    weight: float  # of a perfect fit
    local_fit: float  # to the followed place
    log_interval: float  # since the last attack, in marked frames
    landings: Floats  # the log chance that the player jumped to each step at it


class _Score(NamedTuple):
    chords: Ints
    log_frames: Floats
    starts: Ints
    pitches: Ints


class JumpSearch:
    def __init__(self, chain: Chain, keys: Floats, parameters: Table[Parameters]) -> None:
        """`keys` are rows of (semitones, chance)."""
        steps, self._chain, self._parameters = chain.steps, chain, parameters
        self._score = _Score(steps["chord"].copy(), steps["log_frames"].copy(), chain.chord_starts, chain.chord_pitches)
        self._any_key = {int(key): (chance, int(_KEY_REACH * math.sqrt(chance))) for key, chance in keys.tolist()}
        self._home_key = {likeliest_key(keys): (1.0, _HOME_REACH)}  # always, or an octave taken by mistake would stay
        self._found = table(Proposal, _PROPOSALS)
        self._runs: dict[int, Floats] = {}  # by key: for each step, its odds and its attacks since the jump

    def fit(self, pitches: Floats, shift: int, first: int, end: int) -> float:
        """The best of those steps' fits to an attack, from 0 to 1."""
        return float(_fits(self._score, pitches, shift, max(first, 0), end, self._parameters).max())

    def propose(self, heard: Hearing, origin: int, shift: int, *, any_key: bool) -> Table[Proposal]:
        """The likeliest steps. Keys other than `shift` are searched about `origin`, the further the likelier."""
        count, centre, found = len(self._score.chords), int(self._chain.steps["whole"][origin]), self._found
        spans = {
            key: (max(centre - reach, 0), min(centre + reach, self._chain.length), -math.log(_OTHER_KEY * chance))
            for key, (chance, reach) in (self._any_key if any_key else self._home_key).items()
        } | {shift: (0, count, 0.0)}
        self._runs = {key: runs for key, runs in self._runs.items() if key in spans}
        found["rank"] = _LEAST_ODDS
        for key, (first, end, toll) in spans.items():
            if key not in self._runs:
                self._runs[key] = np.full((2, count), _RULED_OUT, np.float32)
            fits = _fits(self._score, heard.pitches, key, first, end, self._parameters)
            _search(self._runs[key], self._score, heard, fits, first, key, toll, found)
        if (lead := found["rank"].max()) > 0:  # the odds are then against the best run, which the beam will take up
            for runs in self._runs.values():
                runs[0] -= lead
        return found[np.flatnonzero(found["rank"] > _LEAST_ODDS).tolist()]


@kernel
def _fits(score: _Score, pitches: Floats, shift: int, first: int, end: int, parameters: Table[Parameters]) -> Floats:
    """The cosine between the attack and each step's chord."""
    padded = np.zeros(PITCHES + 2 * _MARGIN, np.float32)
    for pitch in range(PITCHES):
        for beside in (-1, 0, 1):
            padded[_MARGIN + pitch - shift + beside] += pitches[pitch] * (parameters[0].off_pitch if beside else 1.0)
    chords, energy = score.chords[first:end], (pitches * pitches).sum() + np.float32(0.01)
    fits = np.empty(len(chords), np.float32)
    for n in range(len(chords)):
        total, low, high = np.float32(0), score.starts[np.uint64(chords[n])], score.starts[np.uint64(chords[n] + 1)]
        for member in range(np.uint64(low), np.uint64(high)):
            total += padded[np.uint64(_MARGIN + score.pitches[member])]
        fits[n] = total / np.sqrt(energy * np.float32(high - low))
    return fits


@kernel
def _search(
    runs: Floats, score: _Score, heard: Hearing, fits: Floats, first: int, key: int, toll: float, found: Table[Proposal]
) -> None:
    """Move the runs on by an attack, and put each that ranks high enough in place of the worst in `found`."""
    odds, lengths, worst = runs[0], runs[1], np.argmin(found["rank"])
    for step in range(first + len(fits) - 1, first - 1, -1):
        before, skipped = max(step - 1, 0), max(step - 2, 0)
        misfit = min(max(abs(score.log_frames[before] - heard.log_interval) - _FREE_RHYTHM, 0.0), 1.0)
        best, length = heard.landings[step] - toll, 0.0
        for source, cost in ((before, _RHYTHM_COST * misfit), (step, _SLIP_COST), (skipped, _SLIP_COST)):
            if odds[source] - cost - _FADE > best and step:
                best, length = odds[source] - cost - _FADE, lengths[source] + 1
        odds[step], lengths[step] = best + heard.weight * (fits[step - first] - heard.local_fit), length
        if odds[step] > found[worst].rank:
            proposal = found[worst]
            proposal.step, proposal.shift, proposal.length = step, key, int(length)
            proposal.rank, proposal.odds = odds[step], np.exp(best)
            worst = np.argmin(found["rank"])
