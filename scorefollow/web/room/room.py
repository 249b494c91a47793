"""The practice room's state, and the one thread that changes it.

That thread never waits for long. What is slow is a job, and jobs are done one after another on a second thread.
"""

import math
import queue
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from scorefollow.base.compiled import compiling
from scorefollow.base.errors import Cause, Notice, ScorefollowError
from scorefollow.base.settings import Mix
from scorefollow.base.storage import sweep
from scorefollow.score.songs import SongNeeded
from scorefollow.session.commands import MIXING, Command, Status, mixed
from scorefollow.session.run import Run
from scorefollow.web.room.backings import Backings
from scorefollow.web.room.choices import DIALS, Choices
from scorefollow.web.room.library import DEMO, Library, Piece
from scorefollow.web.room.memory import Memory, Search
from scorefollow.web.room.opening import Opened, Opener, warm_up

CURES = dict.fromkeys(Cause, "") | {
    Cause.CANNOT_WRITE: "If the disk is full, make space and try again.",
    Cause.NO_SOUND_DEVICE: "One that you connect will be used.",
    Cause.OUTPUT_REFUSED: "Choose another output in Set up.",
    Cause.OVERRUN: "Close other programs.",
    Cause.RECORDING_AS_SCORE: "To be accompanied by it, open its score, choose your part, and drop it again.",
    Cause.NOTHING_TO_FOLLOW: "Choose another part or movement in Set up.",
    Cause.WRONG_BACKING: "Is it the right recording, and is the right part chosen in Set up?",
    Cause.PARTIAL_BACKING: "It must have all the bars and all the other parts of the chosen movement.",
    Cause.BACKING_KEY: "For its own pitch, choose its key in Set up.",
    Cause.KEY_FOUND: "Choose that key in Set up to have it from the first note.",
}
_TICK_SECONDS = 0.25
_APPLAUSE_SECONDS = 4.0  # after a piece of the set list has ended, before the next is opened
_RETRY_SECONDS = 2.5  # between tries of a missing device, each of which starts a process
_CLOSING_SECONDS = 5.0  # that a choice in hand may take, to be stored before the room closes
_MOST_REFUSALS = 4
_COMPILING = "Compiling for this computer, which is done only once"


class Playlist(NamedTuple):
    file: str
    titles: list[str]


class RoomState(NamedTuple):
    """The room at one moment."""

    opened: Opened | None = None
    playlist: Playlist | None = None  # that was opened without a song
    messages: tuple[str, ...] = ()
    settled: bool = True  # all that was asked for has been done, or refused
    set_list: tuple[Piece, ...] = ()
    recent: tuple[Piece, ...] = ()
    takes_ended: int = 0

    def without_dials(self) -> "RoomState":
        """The page has those from its socket, and need not fetch the room again for each step of one."""
        opened = self.opened and replace(self.opened, choices=self.opened.choices.without(DIALS))
        return self._replace(opened=opened)


class _Job(NamedTuple):
    """`begin` is called in its turn, and returns the slow work, if there is any. `end` is given its result."""

    kind: str  # "open", "choose", "choose for a piece", "record", "reopen" or "warm up"
    begin: Callable[[], Callable[[], Any] | None]
    end: Callable[[Any], object] = lambda _: None
    failed: Callable[[], None] = lambda: None


class _Needless(Exception):
    """Breaks off a job whose result nobody wants any more."""


class Room:
    """Any thread may call the public methods, and read `state`, `status` and `revision`.

    All but `send` return once the room's thread has taken in what was asked. `revision` rises with each change that a
    page should fetch.
    """

    def __init__(self, folder: Path, data: Path) -> None:
        self.library, self.backings, self.state, self.revision = Library(folder, data), Backings(data), RoomState(), 0
        self._run, self._memory = Run(), Memory(data / "room.json")
        self._opener = Opener(self._run, self.library, self.backings, data / "takes", self._progress)
        self._opened: Opened | None = None
        self._playlist: Playlist | None = None
        self._refusals: list[Notice] = []
        self._dismissed: set[Notice] = set()
        self._missing: dict[Piece, str] = {}  # pieces that have been looked for
        self._waiting: deque[_Job] = deque()
        self._in_hand: tuple[_Job, Future[Any]] | None = None
        self._probe: Future[bool] | None = None
        self._doing, self._done, self._needless = "", 0.0, False
        self._playing_at = self._probed_at = self._synced_at = 0.0
        self._closing_at, self._revived = math.inf, False
        self._inbox: queue.SimpleQueue[tuple[Iterable[Callable[[], None]], threading.Event]] = queue.SimpleQueue()
        self._workers = ThreadPoolExecutor(2, "room's worker")  # one for jobs, and one for tries of devices
        for place in (data, data / "scores", data / "backings", *data.glob("takes/*")):
            sweep(place)
        self._thread = threading.Thread(target=self._work, name="room", daemon=True)
        self._thread.start()
        self.find_moved(again=True)
        self._call(lambda: self._waiting.append(_Job("warm up", lambda: warm_up)))

    @property
    def status(self) -> Status | None:
        return self._run.status

    def news(self) -> dict[str, Any]:
        """What changes too often to be fetched."""
        recording = self.status and self.status.recording
        return {"room": self.revision, "doing": self._doing, "done": self._done, "recording": recording}

    def send(self, command: Command) -> None:
        """One of the stand's. Those of the mixer are choices too."""
        if command.name in MIXING:
            self._inbox.put(([partial(self._mix, command)], threading.Event()))
        elif self._run.running:
            self._run.send(command)

    def open(self, piece: Piece, *, in_set: bool = False) -> None:
        self._ask(self._opening(piece, in_set=in_set))

    def demonstrate(self) -> None:
        self._ask(self._opening(DEMO, performed=True))

    def keep(self, name: str, data: bytes) -> None:
        """A dropped file that is taken for a score."""
        self._ask(self._keeping(name, partial(self.library.keep, name, data)))

    def keep_link(self, link: str) -> None:
        self._ask(self._keeping("the link", partial(self.library.keep_link, link)))

    def choose(self, changes: Mapping[str, Any], piece: Piece | None = None, *, new_backing: bool = False) -> None:
        """For that piece, or else for the one that was last asked for. A new backing that is refused is not kept."""
        changes = Choices().changed(changes).only([*changes])
        discard = partial(self.backings.discard, changes["backing"]) if new_backing else lambda: None
        begin, end = partial(self._begin_change, changes, piece), partial(self._end_change, changes)
        self._ask(_Job("choose" if piece is None else "choose for a piece", begin, end, discard))

    def record(self, on: bool) -> None:
        """At once, unless a piece is on its way: then the take is of that one."""
        job = _Job("record", partial(self.send, Command("record", (int(on),))))

        def ask() -> None:
            if {"open", "record"} & {*self._kinds()}:
                self._waiting.append(job)
            else:
                job.begin()

        self._call(ask)

    def arrange(self, order: Callable[[list[Piece]], Iterable[Piece]]) -> None:
        """`order` makes the new set list from the old. Pieces of other folders, which it does not see, stay in it."""
        has = self.library.has

        def whole(pieces: list[Piece]) -> list[Piece]:
            return [*filter(has, order([*filter(has, pieces)])), *(piece for piece in pieces if not has(piece))]

        self._call(partial(self._memory.arrange, whole), self._memory.sync)

    def find_moved(self, *, again: bool = False) -> None:
        """Look for the files that have gone since the last search, or `again` for all."""
        self._call(partial(self._find_moved, again=again))

    def dismiss(self) -> None:
        self._call(self._clear, lambda: self._dismissed.update(self._notices()))

    def touch(self) -> None:
        """Have every page fetch the state again."""
        self._call(lambda: setattr(self, "revision", self.revision + 1))

    def next_in_set(self) -> Piece | None:
        opened, pieces = self.state.opened, [*filter(self.library.has, self.state.set_list)]
        later = pieces[pieces.index(opened.piece) + 1 :] if opened and opened.piece in pieces else []
        return later[0] if later else None

    def close(self) -> None:
        self.send(Command("stop"))
        self._call(lambda: setattr(self, "_closing_at", time.monotonic() + _CLOSING_SECONDS))
        self._thread.join()

    def _call(self, *actions: Callable[[], None]) -> None:
        self._inbox.put((actions, done := threading.Event()))
        while self._thread.is_alive() and not done.wait(_TICK_SECONDS):
            pass

    def _ask(self, job: _Job) -> None:
        self._call(self._clear, lambda: self._waiting.append(job))

    # The rest runs on the room's thread, but for `_progress` and the slow work itself.

    def _work(self) -> None:
        while not self._is_done():
            try:
                actions, done = self._inbox.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                actions, done = (), threading.Event()
            for action in (*actions, self._watch, self._advance, self._publish):
                self._attempt(action)
            done.set()
        self._leave()

    def _is_done(self) -> bool:
        choosing = self._doing != _COMPILING and any(kind.startswith("choose") for kind in self._kinds())
        return self._closing_at < (time.monotonic() if choosing else math.inf)

    def _kinds(self) -> list[str]:
        """Of the jobs, in their order."""
        return [job.kind for job in (*(self._in_hand or ())[:1], *self._waiting)]

    def _leave(self) -> None:
        """The music and the take end first, since a job may not notice for a while."""
        self._run.stop()
        self._needless = True
        self._memory.sync()
        self._workers.shutdown()
        self._attempt(self._run.close)

    def _attempt(self, action: Callable[[], Any]) -> bool:
        """No fault may end this thread, without which the page would be dead."""
        try:
            action()
        except _Needless:
            pass
        except ScorefollowError as error:
            self._refuse(error.notice)
        except Exception as error:
            traceback.print_exc()
            self._refuse(Notice(f"scorefollow has a fault: {error!r}. The terminal has the details."))
        else:
            return True
        return False

    def _refuse(self, notice: Notice) -> None:
        self._refusals = [*self._refusals, notice][-_MOST_REFUSALS:]

    def _clear(self) -> None:
        self._refusals, self._playlist = [], None

    def _notices(self) -> list[Notice]:
        opened, status = self._opened, self.status
        own = [*(notice for _, notice in opened.complaints), opened.excuse] if opened else []
        if self._revived and not (self._run.running or self._kinds()):
            own.append(Notice("Following has ended. Open the piece again."))
        return [*filter(None, own), *(status.notices if status else ()), *self._memory.notices]

    def _publish(self) -> None:
        notices, memory = self._notices(), self._memory.now
        self._dismissed &= {*notices}
        shown = [notice.cured(CURES) for notice in [*notices, *self._refusals] if notice not in self._dismissed]
        state = RoomState(
            self._opened,
            self._playlist,
            tuple(dict.fromkeys(self.backings.shortened(self.library.shortened(text)) for text in shown)),
            self._kinds() in ([], ["warm up"]),
            (*memory.set_list,),
            (*memory.pieces,),
            self.status.takes_ended if self.status else 0,
        )
        before, self.state = self.state, state
        self.revision += state.without_dials() != before.without_dials()

    def _advance(self) -> None:
        if self._in_hand and self._in_hand[1].done():
            (job, work), self._in_hand, self._doing = self._in_hand, None, ""
            if not self._attempt(lambda: job.end(work.result())):
                job.failed()
        while self._waiting and not self._in_hand:
            self._needless, job = False, self._waiting.popleft()
            if not self._attempt(partial(self._begin, job)):
                job.failed()
        self._needless = self._kinds()[:2] in (["open", "open"], ["warm up", "open"])

    def _begin(self, job: _Job) -> None:
        if work := job.begin():
            self._in_hand = job, self._workers.submit(self._slowly, work)
            self._in_hand[1].add_done_callback(lambda _: self._inbox.put(((), threading.Event())))

    def _slowly(self, work: Callable[[], Any]) -> Any:
        with compiling(partial(self._progress, doing=_COMPILING)):
            return work()

    def _progress(self, done: float, doing: str = "") -> None:
        self._doing, self._done = doing or self._doing, done
        if self._needless:
            raise _Needless

    def _opening(self, piece: Piece, *, in_set: bool = False, performed: bool = False) -> _Job:
        def begin() -> Callable[[], Opened | Playlist]:
            search: Search = (lambda _: [piece.file]) if self.library.has(piece) else self.library.holding
            found = self._relocate(search).get(piece, piece)
            self._doing, self._done = f"Preparing {found.name}", 0.0
            return partial(work, found)

        def work(found: Piece) -> Opened | Playlist:
            try:
                opened = self._opener.read(found, self._memory.now)
            except SongNeeded as playlist:
                return Playlist(found.file, playlist.titles)
            opened = replace(opened, in_set=in_set, new=opened.new and not in_set)
            return self._opener.perform(opened) if performed else self._opener.open(opened)

        def end(result: Opened | Playlist) -> None:
            if isinstance(result, Playlist):
                self._playlist = result
                self._drop_choices()
            else:
                self._swap(result)
                self._remember(result)
                self._revived = False

        return _Job("open", begin, end, self._drop_choices)

    def _keeping(self, name: str, keep: Callable[[], Piece]) -> _Job:
        def begin() -> Callable[[], Piece]:
            self._doing, self._done = f"Reading {name}", 0.0
            return keep

        return _Job("open", begin, lambda piece: self._waiting.appendleft(self._opening(piece)), self._drop_choices)

    def _drop_choices(self) -> None:
        """Those that were meant for a piece that did not open must not fall on the one that stays."""
        following = [*self._kinds(), "open"].index("open")
        self._waiting = deque(job for n, job in enumerate(self._waiting) if n >= following or job.kind != "choose")

    def _begin_change(self, changes: Mapping[str, Any], piece: Piece | None) -> Callable[[], Opened] | None:
        opened = self._opened
        if piece and not (opened and opened.piece == piece):
            return lambda: self._opener.change(self._opener.read(piece, self._memory.now), changes, is_open=False)
        if not opened:
            raise ScorefollowError("No piece is open. Choose one first.")
        if changes.keys() <= {*DIALS}:
            self._set_dials(opened, changes)
            return None
        self._doing, self._done = f"Preparing {opened.piece.name}", 0.0
        return partial(self._opener.change, opened, changes, is_open=True)

    def _end_change(self, changes: Mapping[str, Any], after: Opened) -> None:
        after = replace(after, complaints=tuple(pair for pair in after.complaints if pair[0] not in changes))
        if self._opened and after.score is self._opened.score:
            after = self._swap_change(after, changes)
        self._remember(after, changes)

    def _swap_change(self, after: Opened, changes: Mapping[str, Any]) -> Opened:
        """The dials may have moved, and the file too, while it was prepared."""
        assert self._opened
        after = replace(after, piece=self._opened.piece, choices=self._opened.choices.changed(changes))
        self._swap(after)
        return after

    def _swap(self, opened: Opened) -> None:
        self._run.swap()
        self._opened, self._playing_at = opened, time.monotonic()
        self._send_mix(opened.choices)

    def _remember(self, opened: Opened, asked: Iterable[str] = ()) -> None:
        self._memory.remember(opened.piece, opened.parts, opened.choices, asked)
        self._memory.sync()

    def _mix(self, command: Command) -> None:
        if not ((opened := self._opened) and (status := self.status)):
            return
        if command.name == "dynamics":  # which is not stored
            self._run.send(command)
            return
        mix = mixed(Mix(**opened.choices.only(DIALS)), command, status.plan)
        name = "muted" if command.name == "mute" else command.name
        self._set_dials(opened, {name: getattr(mix, name)})

    def _set_dials(self, opened: Opened, changes: Mapping[str, Any]) -> None:
        """They are written at the next tick, since a dial moves many times a second."""
        self._opened = opened = replace(opened, choices=opened.choices.changed(changes))
        self._send_mix(opened.choices)
        self._memory.remember(opened.piece, opened.parts, opened.choices, changes)

    def _send_mix(self, choices: Choices) -> None:
        if self.status and self._run.running:
            self._run.send(replace(self.status.mix, **choices.only(DIALS)))

    def _find_moved(self, *, again: bool) -> None:
        if again or self._memory.missing() != self._missing:
            self._relocate(self.library.holding)
            self._missing = self._memory.missing()

    def _relocate(self, search: Search) -> dict[Piece, Piece]:
        moves = self._memory.relocate(search)
        if self._opened and self._opened.piece in moves:
            self._opened = replace(self._opened, piece=moves[self._opened.piece])
        return moves

    def _watch(self) -> None:
        if (now := time.monotonic()) - self._synced_at < _TICK_SECONDS:
            return None
        self._synced_at = now
        self._memory.sync()
        if self._kinds() or not ((opened := self._opened) and (status := self.status)):
            return None
        if not self._run.running:
            return self._after_run(opened)
        if not (opened.in_set and status.finished):
            self._playing_at = now
        elif now - self._playing_at > _APPLAUSE_SECONDS and (following := self.next_in_set()):
            self._opened = replace(opened, in_set=False)  # so that a piece that fails is tried only once
            self._waiting.append(self._opening(following, in_set=True))
        if not (status.playing or (status.position and status.position.state == "following")):
            self._try_devices(now)
        return None

    def _try_devices(self, now: float) -> None:
        if self._probe and self._probe.done():
            probe, self._probe, self._probed_at = self._probe, None, now
            if probe.result():
                self._reopen()
        elif not self._probe and self._run.lacks_device and now - self._probed_at > _RETRY_SECONDS:
            self._probe = self._workers.submit(self._run.could_have_device)

    def _reopen(self) -> None:
        def begin() -> Callable[[], Opened]:
            assert self._opened
            return partial(self._opener.reopen, self._opened)

        self._waiting.append(_Job("reopen", begin, partial(self._swap_change, changes={})))

    def _after_run(self, opened: Opened) -> None:
        """Only the demo's run ends by itself, and then it is the player's turn. Any other has failed."""
        self._attempt(self._run.wait)
        if opened.performed:
            self._opened = replace(opened, performed=False)
            self._waiting.append(self._opening(opened.piece))
        elif not self._revived:
            self._revived = True
            self._reopen()
