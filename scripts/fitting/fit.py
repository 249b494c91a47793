"""Fit the default follower's parameters to a list of cases, or measure them on it. See docs/fitting.md."""

import argparse
import os
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from multiprocessing import Pool
from multiprocessing.pool import Pool as Workers
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cases import Case, case_at
from likelihood import LANDINGS, RHYTHM, landings, most_likely, rhythm
from measures import summary
from search import best_found, followed
from space import HELD

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import replacing
from scorefollow.base.tables import between, checked, read_table
from scorefollow.follow.default.parameters import KINDS, Players, load_players

START = Path(__file__).with_name("start.toml")
Listed = dict[str, dict[str, list[Case]]]  # by kind of player, and then by what they are for


@dataclass(frozen=True)
class Wanted:
    """A kind of player's table in the list."""

    cases: tuple[str, ...] = ()
    rhythm: tuple[str, ...] = ()
    rounds: int = between(20, 1, 1000, whole=True)


def read_list(path: Path) -> tuple[dict[str, Wanted], list[str]]:
    tables = read_table(path, "list of cases")
    pieces = tables.pop("pieces", [])
    if not (tables and tables.keys() <= {*KINDS} and all(isinstance(table, dict) for table in tables.values())):
        raise ScorefollowError(f"{path} must have pieces, if needed, and tables named {', '.join(KINDS)}.")
    wanted = {kind: Wanted(**checked(Wanted, tables[kind], f"{path}, [{kind}]")) for kind in KINDS if kind in tables}
    return wanted, [*map(str, pieces if isinstance(pieces, list) else [pieces])]


def listed_cases(wanted: dict[str, Wanted], folders: Sequence[Path], kept_in: Path) -> Listed:
    def found(patterns: Sequence[str]) -> Iterator[Case]:
        for pattern in patterns:
            if not (
                paths := sorted(path for folder in folders for path in folder.glob(str(pattern)) if path.is_file())
            ):
                raise ScorefollowError(f"There is no recording {pattern} in {' or '.join(map(str, folders))}.")
            for case in (case_at(path, kept_in) for path in paths):
                case.check()
                yield case

    return {kind: {"cases": [*found(own.cases)], "rhythm": [*found(own.rhythm)]} for kind, own in wanted.items()}


def folds_of(listed: Listed, pieces: Sequence[str], count: int) -> dict[Case, int]:
    """The pieces are dealt out in turn, so that no fold has heard another's in any guise."""
    dealt: dict[str, int] = {}
    folds = {}
    for case in (case for uses in listed.values() for cases in uses.values() for case in cases):
        named = (piece for piece in pieces if any(word in case.name for word in piece.split("|")))
        piece = next(named, case.recording.parent.name)
        folds[case] = dealt.setdefault(piece, len(dealt) % count)
    if len(dealt) < count:
        raise ScorefollowError(f"The list has {len(dealt)} pieces, and needs at least {count}.")
    return folds


def fitted(workers: Workers, listed: Listed, start: Players, rounds: dict[str, int]) -> Players:
    """A kind that has no cases keeps its values. Each other is fitted on top of the instrument's."""
    players = {kind: dict(values) for kind, values in start.items()}
    for kind, uses in listed.items():
        began, own = time.monotonic(), players[kind]
        jumping = [case for case in dict.fromkeys(uses["rhythm"]) if case.facts.get("resumes")]
        for law, cases, names in (rhythm, uses["rhythm"], RHYTHM), (landings, jumping, LANDINGS):
            if cases and (names := [name for name in names if name in own]):
                own |= most_likely(workers, law, cases, players["instrument"] | own, names)
        if uses["cases"]:
            names = [name for name, value in own.items() if value and name not in (*RHYTHM, *LANDINGS, *HELD)]
            own |= best_found(workers, uses["cases"], players, kind, names, rounds[kind])
        print(f"Fitted the {kind} to {len(set(uses['cases']))} cases in {time.monotonic() - began:.0f} s.", flush=True)
    return players


def report(workers: Workers, players_of: dict[Case, Players]) -> None:
    sets = defaultdict(list)
    for case, row in zip(players_of, workers.starmap(followed, players_of.items(), chunksize=1), strict=True):
        sets[case.name.partition("/")[0] + " (keys)" * case.keyboard].append(row)
    print(f"{'':24}live50 / 100 / 300")
    for name, rows in sets.items():
        print(f"{name:24}{summary(rows)}", flush=True)


def save(players: Players, path: Path) -> None:
    lines = ["# Written by scripts/fitting/fit.py. See docs/fitting.md.", "version = 1"]
    for kind, values in players.items():
        lines += ["", f"[{kind}]", *(f"{name} = {value:.3g}" for name, value in values.items())]
    with replacing(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("list", type=Path, help="a TOML file that names the cases of each kind of player")
    parser.add_argument("folders", type=Path, nargs="+", help="where its patterns are looked for")
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--out", type=Path, help="fit to all the cases, and write the parameters here")
    job.add_argument("--folds", type=int, choices=range(2, 11), help="measure each fold with a fit to the others")
    parser.add_argument("--parameters", default="", help="measure these, or fit from them")
    parser.add_argument("--keep", type=Path, help="a folder for what the ear heard, to save that work next time")
    asked = parser.parse_args()
    wanted, pieces = read_list(asked.list)
    rounds = {kind: own.rounds for kind, own in wanted.items()}
    start = load_players(asked.parameters or (str(START) if asked.out or asked.folds else ""))
    if asked.out and not asked.out.parent.is_dir():
        raise ScorefollowError(f"There is no folder {asked.out.parent}.")
    with tempfile.TemporaryDirectory() as scratch, Pool() as workers:
        listed = listed_cases(wanted, asked.folders, asked.keep or Path(scratch))
        folds, fits = folds_of(listed, pieces, asked.folds or 1), [start]
        if asked.folds:
            fits = [
                fitted(workers, without(listed, {case for case in folds if folds[case] == fold}), start, rounds)
                for fold in range(asked.folds)
            ]
        elif asked.out:
            save(fitted(workers, listed, start, rounds), asked.out)
            fits = [load_players(str(asked.out))]
        report(workers, {case: fits[fold] for case, fold in folds.items()})


def without(listed: Listed, aside: set[Case]) -> Listed:
    return {
        kind: {use: [case for case in cases if case not in aside] for use, cases in uses.items()}
        for kind, uses in listed.items()
    }


if __name__ == "__main__":
    try:
        main()
    except (ScorefollowError, OSError) as error:
        sys.exit(f"Error: {error}")
