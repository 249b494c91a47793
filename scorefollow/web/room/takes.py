"""A piece's takes: each a WAV file, with its review beside it. None is ever replaced."""

import hashlib
import json
import os
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from scorefollow.audio.synth.synth import open_synth
from scorefollow.base import midi
from scorefollow.base.errors import ScorefollowError
from scorefollow.base.events import Event, Position
from scorefollow.base.storage import read_limited, replacing, writing
from scorefollow.io.files.recorder import KeyRecorder, WaveRecorder
from scorefollow.io.files.take_file import TakeFile
from scorefollow.review.review import Trace
from scorefollow.score.load import read_score
from scorefollow.session.outputs import Background
from scorefollow.session.run import Run
from scorefollow.web.room.library import Entry, create, safe_name

VERSION = 1
_REVIEW_BYTES = 16 * 2**20


class Takes:
    def __init__(self, data: Path, entry: Entry) -> None:
        digest = hashlib.sha256(os.fsencode(f"{entry.file}\n{entry.song}")).hexdigest()[:8]
        self.folder = data / "takes" / f"{safe_name(entry.name)} {digest}"

    def names(self) -> list[str]:
        """The latest first."""
        return sorted((path.stem for path in self.folder.glob("*.wav")), reverse=True)

    def sound(self, name: str) -> Path:
        if name not in self.names():
            raise ScorefollowError("This piece has no such take.")
        return self.folder / f"{name}.wav"

    def review(self, name: str) -> bytes:
        """A take that was cut off by a crash has none, and can still be heard."""
        path = self.sound(name).with_suffix(".json")
        return read_limited(path, _REVIEW_BYTES, "review") if path.exists() else b"{}"


class Recording:
    """Listens in on a run from now until `finish`. The follower's thread only queues samples and notes numbers."""

    def __init__(self, run: Run, takes: Takes) -> None:
        self._run, self._trace, keyboard = run, Trace(), run.source.keyboard
        self._path = create(takes.folder, time.strftime("%Y-%m-%d %H.%M.%S"), ".mid" if keyboard else ".wav")
        file = KeyRecorder(self._path) if keyboard else WaveRecorder(self._path, run.source.rate)
        self._writer = Background(self._path.name, file.write, file.close)
        self._began, self._finished = run.loop.health.seconds, False
        run.loop.call(self._attach)

    @property
    def seconds(self) -> float:
        return self._run.loop.health.seconds - self._began

    def write(self, events: list[Event]) -> None:
        looping = self._run.controls.looped is not None
        for event in events:
            if isinstance(event, Position):
                self._trace.add(event, event.time - self._began, looping=looping)

    def finish(self) -> str:
        """Returns the take's name."""
        loop, model, self._finished = self._run.loop, self._run.model, True
        loop.record, loop.outputs = lambda _: None, [output for output in loop.outputs if output is not self]
        self._writer.close()
        review: dict[str, Any] = {"version": VERSION} | self._trace.review(model.score, model.timeline.onset_quarter)
        beside = self._path.with_suffix(".json")
        with writing(beside), replacing(beside) as file:
            file.write(json.dumps(review).encode())
        if self._run.source.keyboard:
            _make_audible(self._path)
        return self._path.stem

    def _attach(self) -> None:
        loop = self._run.loop
        if not self._finished:
            self._began, loop.record, loop.outputs = loop.health.seconds, self._writer.write, [*loop.outputs, self]


def _make_audible(path: Path) -> None:
    """A browser plays no MIDI, so a keyboard's take is synthesized too."""
    messages = []
    with suppress(ScorefollowError):  # no key was pressed
        take = read_score(path)
        for note in take.notes:
            start, end = take.tempo_map.seconds([note.quarter, note.end]).tolist()
            messages += [(start, midi.note_on(0, note.pitch, note.velocity)), (end, midi.note_off(0, note.pitch))]
    with closing(TakeFile(path.with_suffix(".wav"), lambda rate: open_synth(rate, None))) as file:
        for message in sorted(messages):
            file.send(*message)
