"""The one object that the command line, the page and remote controls drive."""

import threading
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from scorefollow.base.errors import ScorefollowError
from scorefollow.follow.prepare.model import Progress
from scorefollow.session.plan import make_plan
from scorefollow.session.request import Request
from scorefollow.session.run import Run

_SIGNAL_SECONDS = 0.25  # Windows delivers Ctrl-C only between waits


class Session:
    """Holds one piece at a time, and follows it on a thread of its own.

    One thread at a time may call `load`, `start`, `wait` and `close`. Any thread, or a signal handler, may call
    `stop` and `command`, and read `run`.
    """

    def __init__(self) -> None:
        self.run: Run | None = None  # the latest, which stays readable after it has ended
        self._ready = False
        self._thread: threading.Thread | None = None
        self._failure: BaseException | None = None

    @property
    def running(self) -> bool:
        return bool(self._thread and self._thread.is_alive())

    def load(self, request: Request, progress: Progress = lambda _: None) -> Run:
        """End the present piece and open another. A bad score or setting leaves the present one playing."""
        plan = make_plan(request)
        self.close()
        self.run, self._ready = Run(plan, progress), True
        return self.run

    def start(self) -> None:
        """Begin to listen. The run goes on until its input or its piece ends, or until `stop`."""
        if not (self.run and self._ready):
            raise ScorefollowError("There is nothing to follow: load a piece first.")
        self._thread = threading.Thread(target=self._follow, args=(self.run,), name="follower", daemon=True)
        self._ready = False
        self._thread.start()

    def command(self, name: str, arguments: Sequence[Any] = ()) -> None:
        """One of those that `Controls.obey` takes."""
        if run := self.run:
            run.controls.obey(name, arguments)

    def stop(self) -> None:
        """Ask the run to end after the block in hand."""
        if run := self.run:
            run.loop.stop()

    def wait(self) -> None:
        """Return when the run has ended and its outputs are closed. What went wrong in it is raised here."""
        while self._thread and self._thread.is_alive():
            self._thread.join(_SIGNAL_SECONDS)
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def close(self) -> None:
        """End the run, begun or not. Another piece may be loaded afterwards."""
        self.stop()
        if self.run and self._ready:
            self._ready = False
            self.run.close()
        self.wait()

    def _follow(self, run: Run) -> None:
        try:
            with closing(run):
                run.loop.run()
        except BaseException as failure:
            self._failure = failure
