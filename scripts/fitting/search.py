"""The parameters that have no likelihood, such as the costs of decisions, found by following the cases.

One leap more or less changes a case's figures at a stroke, so a plain search would fit the luck of these cases. An
evolution strategy follows each case with all the values jolted one way and then the other, and so climbs their
figures smoothed over the neighbouring values.
"""

from collections.abc import Sequence
from functools import cache
from multiprocessing.pool import Pool

import numpy as np
from cases import Case, Replay, rows_of
from measures import measure
from space import Values, moved

from scorefollow import load_settings
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.follow.default.tracker import DefaultTracker
from scorefollow.follow.own_sound import OwnSound

_WORTH = {"live50": 0.25, "live100": 0.5, "live300": 1.0, "astray": -1.5, "early": -0.5}  # a point, or a second
_LONGEST_FRAMES = 12_000  # of a case, while searching
_JOLT, _RATE, _PULL = 0.7, 0.16, 0.02  # steps; the last draws towards the start, so that what does not matter stays


@cache
def _tracker(case: Case) -> DefaultTracker:
    return DefaultTracker(case.model, load_settings(), OwnSound(), keyboard=case.keyboard)


def followed(case: Case, players: dict[str, Values], most_frames: int | None = None) -> dict[str, float]:
    tracker = _tracker(case)
    tracker.players = players
    tracker.start_at(case.first)
    tracker.front_end = Replay(keyboard=case.keyboard)
    quarters = np.array([tracker.listen(0.0, row).quarter for row in rows_of(case, most_frames)])
    times = HOP_SECONDS * np.arange(1, len(quarters) + 1)
    return measure(times, quarters, case.truth[case.truth[:, 0] < times[-1]], case.facts.get("resumes", []))


def _gain(case: Case, one_way: dict[str, Values], the_other: dict[str, Values]) -> float:
    first, second = (followed(case, players, _LONGEST_FRAMES) for players in (one_way, the_other))
    return sum(worth * (first[name] - second[name]) for name, worth in _WORTH.items())


def best_found(
    pool: Pool, cases: Sequence[Case], players: dict[str, Values], kind: str, names: Sequence[str], rounds: int
) -> Values:
    """The `names` of one kind of player, as the mean of the later rounds."""
    random, trail = np.random.default_rng(0), [np.zeros(len(names))]

    def at(steps: np.ndarray) -> dict[str, Values]:
        return players | {kind: players[kind] | moved(players[kind], names, steps)}

    for _ in range(rounds):
        here, jolts = trail[-1], random.choice([-1.0, 1.0], (len(cases), len(names)))
        trials = [
            (case, at(here + _JOLT * jolt), at(here - _JOLT * jolt)) for case, jolt in zip(cases, jolts, strict=True)
        ]
        gains = np.array(pool.starmap(_gain, trials, chunksize=1))
        gains = np.sign(gains) * np.sqrt(abs(gains))  # or the one case that is lost would decide alone
        trail.append((1 - _PULL) * here + _RATE * gains @ jolts / (np.linalg.norm(gains) or 1))
    return moved(players[kind], names, np.mean(trail[2 * rounds // 3 :], axis=0))
