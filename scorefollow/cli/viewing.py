"""Opening the music stand."""

import os
import sys
import threading
from contextlib import ExitStack
from dataclasses import dataclass

from scorefollow.cli import terminal
from scorefollow.session.session import Session


@dataclass(frozen=True)
class Viewing:
    view: bool = False
    view_host: str | None = None
    view_port: int | None = None

    @property
    def wanted(self) -> bool:
        return self.view or self.view_host is not None or self.view_port is not None


def open_stand(stack: ExitStack, session: Session, viewing: Viewing) -> None:
    from scorefollow.web.server import Server
    from scorefollow.web.stand import Stand

    stand = Stand(session, Server(viewing.view_host, viewing.view_port))
    stack.callback(stand.close)
    show_page("The music stand", stand.address)


def show_page(what: str, address: str) -> None:
    import webbrowser

    terminal.say(f"{what} is at {address}")
    # Without a display, a text browser would take over the terminal.
    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        threading.Thread(target=webbrowser.open, args=(address,), name="browser", daemon=True).start()
