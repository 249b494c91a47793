"""Aligning a finished take in a child process, so that the music that goes on meanwhile is not held up."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Passage
from scorefollow.follow.align.takes import align_take
from scorefollow.follow.prepare.model import Model
from scorefollow.io.worker import child_command, child_environment, end_with_parent

_MOST_SECONDS = 600.0
_LOOK_SECONDS = 0.1


def look_back(model: Model, settings: Settings, take: Path, start: float, unwanted: threading.Event) -> list[Passage]:
    """What was played from the quarter `start` on. Nothing, if it cannot be told or becomes `unwanted`."""
    pipe, command = subprocess.PIPE, child_command(__name__, str(os.getpid()))
    asked = pickle.dumps((model, settings, take, start))
    with (
        suppress(OSError),
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=child_environment()) as child,
    ):
        answers: list[bytes] = []
        talk = threading.Thread(target=lambda: answers.append(child.communicate(asked)[0]), daemon=True)
        talk.start()
        while talk.is_alive():
            talk.join(_LOOK_SECONDS)
            if unwanted.is_set():
                child.kill()
        if answers and not child.returncode:
            return list(pickle.loads(answers[0]))
    return []


def _main() -> None:
    end_with_parent(int(sys.argv[1]), _MOST_SECONDS)
    if hasattr(os, "nice"):
        os.nice(10)
    model, settings, take, start = pickle.load(sys.stdin.buffer)
    alignment, _ = align_take(model, settings, take, start=start)
    pickle.dump([] if alignment.doubtful else alignment.passages, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
