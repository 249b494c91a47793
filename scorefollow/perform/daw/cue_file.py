"""Cues from a file, or from the score's markers."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.tables import between, checked, one_of, read_table
from scorefollow.perform.daw.cues import Cue
from scorefollow.perform.daw.templates import read_midi, read_osc
from scorefollow.perform.performer import Message, Osc
from scorefollow.score.score import Score
from scorefollow.score.selection import only_movement

MARKERS = "markers"


@dataclass(frozen=True)
class _File:
    cue: tuple[Any, ...] = ()


@dataclass(frozen=True)
class _Entry:
    bar: int | None = between(None, -10, 100_000, whole=True)
    beat: float = between(1, 1, 256)
    marker: str = ""
    movement: int | None = between(None, 1, 1000, whole=True)
    visit: int | None = between(None, 1, 1000, whole=True)
    lead: float = between(0, 0, 30)
    skipped: str = one_of("latest", "drop", "send")
    osc: tuple[Any, ...] = ()
    midi: tuple[Any, ...] = ()


def load_cues(name: str, score: Score) -> list[Cue]:
    """`name` is a TOML file, or MARKERS."""
    if name.lower() == MARKERS:
        if not score.markers:
            raise ScorefollowError(f"{score.title} has no markers or rehearsal marks: add some, or name a cue file.")
        return [Cue(quarter, (_marker_message(text),)) for quarter, text in score.markers]
    path = Path(name)
    table = read_table(path, "cue file")
    if isinstance(table.get("cue"), dict):  # [cue] for [[cue]]
        table["cue"] = [table["cue"]]
    entries = _File(**checked(_File, table, name)).cue
    if not entries or not all(isinstance(entry, dict) for entry in entries):
        raise ScorefollowError(f"{path} has no cues. Begin each with [[cue]].")
    return [cue for n, entry in enumerate(entries, 1) for cue in _cues(entry, score, f"{path}, cue {n}")]


def _marker_message(text: str) -> Osc:
    """A marker that begins with a slash is itself an OSC message."""
    if not text.startswith("/"):
        return Osc("/scorefollow/cue", (text,))
    address, *words = text.split()
    return Osc(address, tuple(map(_argument, words)))


def _argument(word: str) -> int | float | str:
    digits = word.removeprefix("-")
    if len(digits) > 9 or not digits.replace(".", "", 1).isdecimal():
        return word
    return float(word) if "." in word else int(word)


def _cues(values: dict[str, Any], score: Score, source: str) -> Iterator[Cue]:
    entry = _Entry(**checked(_Entry, values, source))
    messages: tuple[Message, ...] = (*read_osc(entry.osc, f"{source}: osc"), *read_midi(entry.midi, f"{source}: midi"))
    if not messages:
        raise ScorefollowError(f"{source} sends nothing. Give it osc or midi.")
    if (entry.bar is None) == (not entry.marker):
        raise ScorefollowError(f"{source} needs one place. Give it bar or marker.")
    if entry.movement in {movement.number for movement in score.left_out}:
        return
    places = _places(entry, _within(entry.movement, score, source), source)
    if entry.visit and entry.visit > len(places):
        raise ScorefollowError(f"{source}: visit cannot be {entry.visit}. It must be from 1 to {len(places)}.")
    for quarter in places[entry.visit - 1 : entry.visit] if entry.visit else places:
        yield Cue(quarter, messages, entry.lead, entry.skipped)


def _within(movement: int | None, score: Score, source: str) -> Score:
    try:
        return score if movement is None else only_movement(score, movement)
    except ScorefollowError as error:
        raise ScorefollowError(f"{source}: {error}") from None


def _places(entry: _Entry, score: Score, source: str) -> list[float]:
    if entry.marker:
        places = [quarter for quarter, text in score.markers if text.casefold() == entry.marker.strip().casefold()]
        if not places:
            known = ", ".join(dict.fromkeys(repr(text) for _, text in score.markers)) or "none"
            raise ScorefollowError(f"{source}: there is no marker {entry.marker!r}. The markers are: {known}.")
        return places
    bars = [bar for bar in score.bars if bar.number == entry.bar]
    if not bars:
        numbers = [bar.number for bar in score.bars]
        raise ScorefollowError(
            f"{source}: bar cannot be {entry.bar}. It must be from {min(numbers)} to {max(numbers)}."
        )
    if entry.beat >= bars[0].numerator + 1:
        raise ScorefollowError(f"{source}: beat cannot be {entry.beat:g}. That bar has {bars[0].numerator} beats.")
    return [bar.quarter + max((entry.beat - 1) * 4 / bar.denominator - bar.missing, 0.0) for bar in bars]
