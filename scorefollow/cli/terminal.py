"""What the command shows. All of it goes to standard error, which leaves standard output to results and logs."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.text import Text

from scorefollow.base.settings import Settings
from scorefollow.follow.prepare.model import Model, prepare
from scorefollow.score.score import Score
from scorefollow.session.loop import Loop
from scorefollow.session.request import Request
from scorefollow.session.run import Run
from scorefollow.session.session import Session

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
_COLOURS = {"following": "green", "lost": "red", "paused": "yellow", "waiting": "cyan", "finished": "blue"}


def say(message: str) -> None:
    with contextlib.suppress(OSError):
        console.print(message)


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    if not console.is_terminal:
        yield lambda _: None
        return
    from rich.progress import Progress

    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda done: bar.update(task, completed=done)


def prepare_with_progress(
    score: Score, settings: Settings, solo: frozenset[int] = frozenset(), *, sound: bool = True
) -> Model:
    with progress_bar("Preparing the score") as progress:
        return prepare(score, settings, progress, solo, sound=sound)


def load_with_progress(session: Session, request: Request) -> Run:
    with progress_bar("Preparing the score") as progress:
        return session.load(request, progress)


@contextlib.contextmanager
def on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Let signals ask for the end, and not force it, so that every output closes."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def on_enter(action: Callable[[], None], prompt: str) -> None:
    def listen() -> None:
        with contextlib.suppress(OSError):
            while os.read(0, 1024):  # not through sys.stdin, whose lock a waiting thread would hold at exit
                action()

    if os.isatty(0):
        say(prompt)
        threading.Thread(target=listen, name="keys", daemon=True).start()


def status_text(loop: Loop) -> Text:
    if (now := loop.position) is None:
        return Text("starting")
    meter = "█" * round(min(max(loop.health.level_db + 60, 0), 60) / 6)
    return Text.assemble(
        (f"{now.state:9}", _COLOURS[now.state]),
        f" bar {now.measure:<4} beat {now.beat:<4.1f} tempo {now.tempo:<4.0f} confidence {now.confidence:<5.0%}",
        f" {now.chord} {now.section} chorus {now.chorus} " if now.chord else "",
        f" level {meter:·<10} {loop.health.level_db:.0f} dB",
    )


@contextlib.contextmanager
def status_line(loop: Loop) -> Iterator[None]:
    """Redrawn from its own thread, and only on a terminal."""
    if not console.is_terminal:
        yield
        return
    from rich.live import Live

    with Live(console=console, get_renderable=lambda: status_text(loop), refresh_per_second=8, redirect_stdout=False):
        yield
