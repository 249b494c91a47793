"""Opening the music stand."""

import os
import sys
import threading
from contextlib import ExitStack

from scorefollow.app.controls import Controls
from scorefollow.app.loop import Session
from scorefollow.cli import terminal


def open_stand(
    stack: ExitStack, session: Session, controls: Controls, host: str | None = None, port: int | None = None
) -> None:
    import webbrowser

    from scorefollow.view.server import Stand

    stand = Stand(session, controls, host, port)
    stack.callback(stand.close)
    terminal.say(f"The music stand is at {stand.address}")
    # Without a display, a text browser would take over the terminal.
    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        threading.Thread(target=webbrowser.open, args=(stand.address,), name="browser", daemon=True).start()
