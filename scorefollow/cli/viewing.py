"""Opening the music stand."""

import os
import sys
import threading
from contextlib import ExitStack

from scorefollow.cli import terminal
from scorefollow.session.run import Run


def open_stand(stack: ExitStack, run: Run, host: str | None = None, port: int | None = None) -> None:
    from scorefollow.web.server import Server
    from scorefollow.web.stand import Stand

    stand = Stand(run, Server(host, port))
    stack.callback(stand.close)
    show_page("The music stand", stand.address)


def show_page(what: str, address: str) -> None:
    import webbrowser

    terminal.say(f"{what} is at {address}")
    # Without a display, a text browser would take over the terminal.
    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        threading.Thread(target=webbrowser.open, args=(address,), name="browser", daemon=True).start()
