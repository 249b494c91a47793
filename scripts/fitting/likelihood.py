"""The parameters that the truth alone determines: a player's rhythm, and where their jumps land."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from multiprocessing.pool import Pool

import numpy as np
from cases import Case
from space import Values, moved

from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import table, table_of
from scorefollow.follow.default.beam import FIRST_UNSTEADINESS, note_noise, survival, update_tempo
from scorefollow.follow.default.chain import Chain, build_chain
from scorefollow.follow.default.moves import Moves
from scorefollow.follow.default.parameters import Parameters
from scorefollow.follow.default.paths import Path

Law = Callable[[Case, Parameters], Iterator[float]]
RHYTHM = "jitter_seconds", "drift", "spread_memory", "surprise_drift", "home_rate", "held_share"
LANDINGS = "novelty", "reach", "reach_power", "bar_odds", "phrase_odds"

_MOST_NOTES = 300  # of a case, so that a long one does not outweigh the rest
_PRIOR = 0.25  # nats, times the square of a value's steps from where it started: few cases then move it little


@cache
def _played(case: Case) -> tuple[Chain, list[list[tuple[float, int]]]]:
    """Each passage's onsets, as (seconds, step)."""
    chain = build_chain(case.model)
    quarters, (times, played) = chain.steps["quarter"][: chain.length], case.truth.T
    steps = np.searchsorted(quarters, played - 0.01).clip(max=chain.length - 1)
    known = abs(quarters[steps] - played) < 0.01
    passages = np.searchsorted(case.facts.get("resumes", []), times + 0.01)
    rows = [
        zip(times[among].tolist(), steps[among].tolist(), strict=True)
        for among in known & (passages == np.unique(passages)[:, None])
    ]
    return chain, [passage for passage in map(list, rows) if passage]


def rhythm(case: Case, parameters: Parameters) -> Iterator[float]:
    """The log chance of each note's length, by the beam's own law and tempo."""
    (chain, passages), given, (path, after) = _played(case), table_of(parameters)[0], table(Path, 2)
    path["variance"], path["unsteadiness"] = parameters.first_spread**2, FIRST_UNSTEADINESS**2
    notes = [(a, b) for passage in passages for a, b in pairwise(passage) if b[1] == a[1] + 1 and b[0] > a[0]]
    for (began, number), (ended, _) in notes[:_MOST_NOTES]:
        step, age = chain.steps[number], max(round((ended - began) / HOP_SECONDS), 1)
        frames = step["frames"] * math.exp(path["stretch"])
        noise = note_noise(path, step, frames, given)
        law = frames, path["variance"] + noise, step["fermata"], given
        yield math.log(max(survival(age - 0.5, *law) - survival(age + 0.5, *law), 1e-6))
        path["age"] = age
        update_tempo(path, after, step, frames, noise, given)
        path, after = after, path


def landings(case: Case, parameters: Parameters) -> Iterator[float]:
    """The log chance of each jump's landing, given the earlier ones. The truth does not tell the hands apart."""
    chain, passages = _played(case)
    moves = Moves(chain, parameters, passages[0][0][1])
    for before, after in pairwise(passages):
        (left, origin), (landed, landing) = before[-1], after[0]
        if 0 < chain.steps["seconds"][landing] - chain.steps["seconds"][origin] < landed - left:
            continue  # there was time to play up to it, so the truth may only have a gap
        yield math.log(moves.landings(origin, math.inf)[chain.steps["whole"] == landing].sum())
        moves.jumped(origin, landing, 1.0)


def _total(law: Law, case: Case, parameters: Parameters) -> float:
    return sum(law(case, parameters))


def most_likely(workers: Pool, law: Law, cases: Sequence[Case], values: Values, names: Sequence[str]) -> Values:
    """A compass search from `values`, of those with the `names`."""

    @cache
    def posterior(steps: tuple[float, ...]) -> float:
        parameters = Parameters(**values | moved(values, names, steps))
        totals = workers.starmap(_total, [(law, case, parameters) for case in cases])
        return sum(totals) - _PRIOR * float(np.square(steps).sum())

    best = np.zeros(len(names))
    for size in (2, 1, 1, 0.5, 0.25):
        for axis in np.r_[np.eye(len(names)), -np.eye(len(names))]:
            while posterior((*(best + size * axis),)) > posterior((*best,)):
                best += size * axis
    return moved(values, names, best)
