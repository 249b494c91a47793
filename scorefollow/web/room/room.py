"""The practice room's state, and the one thread that changes it."""

import gc
import queue
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.score.score import Score
from scorefollow.score.songs import SongNeeded
from scorefollow.session.run import Run
from scorefollow.session.session import Session
from scorefollow.web.room.backings import Backings
from scorefollow.web.room.choices import Choices, set_mix, with_mix
from scorefollow.web.room.library import DEMO, Entry, Library
from scorefollow.web.room.memory import Memory
from scorefollow.web.room.opening import checked_request, open_demo, open_run
from scorefollow.web.room.takes import Recording, Takes

_TICK_SECONDS = 0.25
_APPLAUSE_SECONDS = 4.0  # after a piece of the set list has ended, before the next is opened
_CLOSING_SECONDS = 10.0
_MOST_MESSAGES = 4


@dataclass(frozen=True)
class Opened:
    entry: Entry
    score: Score  # whole, whichever movement is chosen
    choices: Choices
    run: Run
    new: bool  # nothing has been chosen for it yet
    in_set: bool  # it was opened from the set list, which then goes on by itself


class Playlist(NamedTuple):
    file: str
    titles: list[str]


class _Closing(Exception):
    """Breaks off the preparing of a score."""


class Room:
    """Any thread may call the public methods, which return at once, and read the public attributes.

    `revision` rises with each change that a page should fetch.
    """

    def __init__(self, folder: Path, data: Path) -> None:
        self.session, self.library, self._data = Session(), Library(folder, data), data
        self.backings = Backings(data)
        self.opened: Opened | None = None
        self.playlist: Playlist | None = None  # that was opened without a song
        self.messages: tuple[str, ...] = ()
        self.last_take, self.revision = "", 0
        self._doing, self._done = "", 0.0
        self._recording: Recording | None = None
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wish: object = None  # the latest, which makes those before it needless
        self._granted: object = None
        self._closing, self._playing_at, self._demonstrating = False, 0.0, False
        self._stack = ExitStack()
        self._hear_warnings()
        self.memory = Memory(data / "room.json")
        self._thread = threading.Thread(target=self._work, name="room", daemon=True)
        self._thread.start()

    @property
    def settled(self) -> bool:
        """Whether the last piece or choice that was asked for has been opened, or refused."""
        return self._granted is self._wish

    def open(self, entry: Entry, *, in_set: bool = False) -> None:
        self._wish_for(lambda: self._open(entry, in_set=in_set))

    def choose(self, changes: Mapping[str, Any]) -> None:
        """For the piece that is open. Of several calls in quick succession, only the last may count."""
        Choices().changed(changes)  # raises for the caller
        if opened := self.opened:
            self._wish_for(lambda: self._choose(opened.entry, changes))

    def keep(self, name: str, data: bytes) -> None:
        """A dropped file that is taken for a score."""
        self._inbox.put(lambda: self._add(f"Reading {name}", partial(self.library.keep, name, data)))

    def keep_link(self, link: str) -> None:
        self._inbox.put(lambda: self._add("Reading the link", partial(self.library.keep_link, link)))

    def demonstrate(self) -> None:
        self._wish_for(lambda: self._open(DEMO, performed=True))

    def set_set_list(self, entries: list[Entry]) -> None:
        """Pieces of other folders, which this page does not show, stay in it."""

        def change() -> None:
            elsewhere = [entry for entry in self.memory.set_list if not self.library.has(entry)]
            self.memory.set_set_list([*filter(self.library.has, entries), *elsewhere])

        self._inbox.put(change)

    def record(self, on: bool) -> None:
        self._inbox.put(self._begin_take if on else self._end_take)

    def dismiss(self) -> None:
        self.messages, self.playlist = (), None
        self.revision += 1

    def takes(self) -> Takes:
        if not (opened := self.opened):
            raise ScorefollowError("No piece is open. Choose one first.")
        return Takes(self._data, opened.entry)

    def set_list(self) -> list[Entry]:
        return list(filter(self.library.has, self.memory.set_list))

    def next_in_set(self) -> Entry | None:
        opened, entries = self.opened, self.set_list()
        later = entries[entries.index(opened.entry) + 1 :] if opened and opened.entry in entries else []
        return later[0] if later else None

    def news(self) -> dict[str, Any]:
        """What changes too often to be fetched."""
        recording = self._recording
        return {
            "room": self.revision,
            "doing": self._doing,
            "done": self._done,
            "recording": recording and recording.seconds,
        }

    def close(self) -> None:
        self._closing = True
        self._inbox.put(lambda: None)
        self._thread.join(_CLOSING_SECONDS)
        self._stack.close()

    def _hear_warnings(self) -> None:
        """From any thread, they go to the page as well as to the terminal."""
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", ScorefollowWarning)
        show = warnings.showwarning

        def tell(message: Warning | str, category: type[Warning], *others: Any, **named: Any) -> None:
            if issubclass(category, ScorefollowWarning):
                self._tell(str(message))
            show(message, category, *others, **named)

        warnings.showwarning = tell

    def _tell(self, message: str) -> None:
        self.messages = tuple(
            dict.fromkeys([*self.messages, self.backings.shortened(self.library.shortened(message))])
        )[-_MOST_MESSAGES:]
        self.revision += 1

    def _wish_for(self, action: Callable[[], None]) -> None:
        self._wish = action
        self._inbox.put(partial(self._grant, action))

    def _grant(self, action: Callable[[], None]) -> None:
        if action is self._wish:
            self.dismiss()
            self._attempt(action)
            self._granted = action

    def _work(self) -> None:
        while not self._closing:
            action = None
            with suppress(queue.Empty):
                action = self._inbox.get(timeout=_TICK_SECONDS)
            self._attempt(action or self._watch)
            self.revision += action is not None
        self._attempt(self._leave)

    def _attempt(self, action: Callable[[], None]) -> None:
        """No fault may end this thread, without which the page would be dead."""
        try:
            action()
        except _Closing:
            pass
        except ScorefollowError as error:
            self._tell(str(error))
        except Exception as error:
            traceback.print_exc()
            self._tell(f"scorefollow has a fault: {error!r}. The terminal has the details.")
        finally:
            self._doing = ""

    def _add(self, doing: str, keep: Callable[[], Entry]) -> None:
        self.dismiss()
        self._doing, self._done = doing, 0.0
        self._open(keep())

    def _open(self, entry: Entry, *, in_set: bool = False, performed: bool = False) -> None:
        self._doing, self._done = f"Reading {entry.name}", 0.0
        try:
            score = self.library.read(entry)
        except SongNeeded as playlist:
            self.playlist = Playlist(entry.file, playlist.titles)
            return
        self._keep_mix()
        remembered = self.memory.pieces.get(entry)
        choices = remembered or next(iter(self.memory.pieces.values()), Choices()).devices_only()
        try:
            checked_request(score, choices, self.backings)
        except ScorefollowError as error:
            remembered, choices = None, choices.devices_only()
            checked_request(score, choices, self.backings)
            self._tell(f"What you chose for {entry.name} no longer fits it. {error}")
        self._change(
            entry, score, choices, new=not (remembered or performed or in_set), in_set=in_set, performed=performed
        )

    def _choose(self, entry: Entry, changes: Mapping[str, Any]) -> None:
        """The place and the loop stay, unless the movement changes."""
        self._keep_mix()
        if not (before := self.opened) or before.entry != entry:
            return
        choices, controls = before.choices.changed(changes), before.run.controls
        checked_request(before.score, choices, self.backings)
        run = self._change(entry, before.score, choices, in_set=before.in_set)
        if choices.movement == before.choices.movement:
            run.controls.set_loop(controls.looped)
            run.controls.go_to(controls.waiting_at)

    def _change(
        self,
        entry: Entry,
        score: Score,
        choices: Choices,
        *,
        new: bool = False,
        in_set: bool = False,
        performed: bool = False,
    ) -> Run:
        """If the piece fails after all, the one before is opened again."""
        before = self.opened
        self._attempt(self._leave)
        self._doing, self._done = f"Preparing {score.title}", 0.0
        gc.collect()  # now, and not during the music
        try:
            if performed:
                run = open_demo(self.session, score, choices, self._progress)
            else:
                run = open_run(
                    self.session, score, checked_request(score, choices, self.backings), choices, self._progress
                )
        except ScorefollowError:
            if before and (before.entry, before.choices) != (entry, choices):
                self._change(before.entry, before.score, before.choices, in_set=before.in_set)
            raise
        if not performed and run.plan.accompanying:
            played = run.plan.request.accompaniment.backing is not None
            self.backings.tried(choices.backing, played=played)
            choices = choices if played else replace(choices, backing="")
        set_mix(run.controls, choices)
        run.controls.reset()  # a count-in waits for Start
        self.opened, self._demonstrating = Opened(entry, score, choices, run, new, in_set), performed
        self._playing_at = time.monotonic()
        self.session.start()
        self.memory.remember(entry, with_mix(choices, run))
        return run

    def _progress(self, done: float) -> None:
        self._done = done
        if self._closing:
            raise _Closing

    def _leave(self) -> None:
        self._demonstrating = False
        try:
            self._end_take()
            self._keep_mix()
        finally:
            self.last_take, told = "", self.messages
            self.session.close()
            self.messages = told  # a run's last words are not about the piece that comes

    def _keep_mix(self) -> None:
        if (opened := self.opened) and (choices := with_mix(opened.choices, opened.run)) != opened.choices:
            self.opened = replace(opened, choices=choices)
            self.memory.remember(opened.entry, choices)

    def _watch(self) -> None:
        if not (opened := self.opened):
            return
        self._keep_mix()
        if self.session.running:
            self._go_on_with_set(opened)
        else:
            self._after_run(opened)

    def _go_on_with_set(self, opened: Opened) -> None:
        loop, now = opened.run.loop, time.monotonic()
        has_ended = loop.position and loop.position.state == "finished" and not loop.busy()
        if not (opened.in_set and has_ended):
            self._playing_at = now
        elif now - self._playing_at > _APPLAUSE_SECONDS and (following := self.next_in_set()):
            self.opened = replace(opened, in_set=False)  # so that a piece that fails is tried only once
            self.open(following, in_set=True)

    def _after_run(self, opened: Opened) -> None:
        """Only the demo's run ends by itself, and then it is the player's turn. Any other has failed."""
        if self._demonstrating:
            self._demonstrating = False
            self.open(opened.entry)
        self._end_take()
        try:
            self.session.wait()
        except Exception:
            self._tell("Following has ended. Open the piece again.")
            raise

    def _begin_take(self) -> None:
        if (opened := self.opened) and not self._recording:
            self._recording = Recording(opened.run, self.takes())
            if not opened.run.loop.listening:
                opened.run.controls.go_to(opened.run.controls.waiting_at)

    def _end_take(self) -> None:
        recording, self._recording = self._recording, None
        if recording:
            self.last_take = recording.finish()
