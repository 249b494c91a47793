"""Cases to fit and measure on, with the ear's verdicts on them kept on disk. docs/fitting.md has the format."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

import scorefollow
from scorefollow.audio.ear.front_end import FrontEnd
from scorefollow.audio.ear.keys import KeyFrontEnd
from scorefollow.audio.ear.network import CLASSES
from scorefollow.audio.framer import KeyFrames, SoundFrames
from scorefollow.audio.spectrum import BINS, PITCHES
from scorefollow.base.errors import ScorefollowError
from scorefollow.follow.prepare.model import Model, prepare
from scorefollow.io.files.number_table import read_truth
from scorefollow.io.files.recordings import open_recording

_VERDICTS = CLASSES * PITCHES
_CHUNK = 256  # frames converted at once


@dataclass(frozen=True)
class Case:
    recording: Path
    cache: Path

    def __reduce__(self) -> tuple:
        return case_at, (self.recording, self.cache)  # so that each process loads it once

    @property
    def name(self) -> str:
        folder = self.recording.parent
        return f"{folder.parent.name}/{folder.name}"

    @property
    def keyboard(self) -> bool:
        return self.recording.suffix == ".mid"

    @cached_property
    def facts(self) -> dict:
        path = self.recording.with_name("case.json")
        try:
            return dict(json.loads(path.read_bytes())) if path.exists() else {}
        except (ValueError, TypeError) as error:
            raise ScorefollowError(f"{path} is not a JSON object: {error}.") from None

    @cached_property
    def truth(self) -> np.ndarray:
        """Rows of (seconds, quarter), one for each chord."""
        place, rows = read_truth(path := self.recording.with_name("truth.tsv"))
        if place != "quarter":
            raise ScorefollowError(f"{path} has measures. Fitting needs the columns time and quarter.")
        return np.unique(rows, axis=0)

    def check(self) -> None:
        """Raise whatever is wrong with its files, before the work begins."""
        try:
            if not any(self.recording.parent.glob("score.*")):
                raise ScorefollowError("It has no score.mid, score.musicxml or the like.")
            _ = self.truth, self.facts.get("args") and self.first
        except ScorefollowError as error:
            raise ScorefollowError(f"{self.recording.parent}: {error}") from None

    @cached_property
    def model(self) -> Model:
        score = scorefollow.load_score(min(self.recording.parent.glob("score.*")))
        return prepare(score, scorefollow.load_settings(), sound=not self.keyboard)

    @property
    def first(self) -> int:
        """The onset at which the player is awaited."""
        words = self.facts.get("args", [])
        if "--start" not in words:
            return 0
        return self.model.timeline.onset_from(self.model.score.quarter_at(words[words.index("--start") + 1]))

    @cached_property
    def heard(self) -> np.ndarray:
        """A row for each frame: the ear's verdicts, the spectrum, and the slip of the pitch axis."""
        path = self.cache / f"{hashlib.sha256(self.recording.read_bytes()).hexdigest()[:24]}.npy"
        if not path.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            np.save(path.with_suffix(".part.npy"), np.array([*self._hear()]))
            path.with_suffix(".part.npy").replace(path)
        return np.load(path, mmap_mode="r")

    def _hear(self) -> Iterator[np.ndarray]:
        with closing(open_recording(self.recording, None)) as source:
            frames = (KeyFrames if source.keyboard else SoundFrames)(source.rate)
            ear = KeyFrontEnd() if source.keyboard else FrontEnd()
            for samples, _ in source.blocks():
                for _, window in frames.push(samples):
                    ear.update(window)
                    yield np.concatenate([ear.chances.ravel(), ear.frame, [ear.moved]], dtype=np.float32)


@cache
def case_at(recording: Path, kept_in: Path) -> Case:
    return Case(recording, kept_in)


class Replay:
    """A front end whose windows are the rows of `Case.heard`."""

    def __init__(self, *, keyboard: bool) -> None:
        self.spectral = not keyboard

    def update(self, row: np.ndarray) -> None:
        self.chances, self.frame = row[:_VERDICTS].reshape(CLASSES, PITCHES), row[_VERDICTS : _VERDICTS + BINS]
        self.moved = int(row[-1])


def rows_of(case: Case, most: int | None = None) -> Iterator[np.ndarray]:
    heard = case.heard[:most]
    for first in range(0, len(heard), _CHUNK):
        yield from np.array(heard[first : first + _CHUNK])
