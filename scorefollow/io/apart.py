"""Calling a slow function in a child process of low priority, so that the music is not held up meanwhile."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import TypeVar

from scorefollow.io.worker import child_command, child_environment, end_with_parent

Result = TypeVar("Result")

_MOST_SECONDS = 900.0
_LOOK_SECONDS = 0.1


def call_apart(work: Callable[[], Result], unwanted: threading.Event) -> Result | None:
    """`work` and its result are pickled. None if it fails, takes too long, or becomes `unwanted`."""
    pipe, command, asked = subprocess.PIPE, child_command(__name__, str(os.getpid())), pickle.dumps(work)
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
            return pickle.loads(answers[0])
    return None


if __name__ == "__main__":
    end_with_parent(int(sys.argv[1]), _MOST_SECONDS)
    if hasattr(os, "nice"):
        os.nice(10)
    with redirect_stdout(sys.stderr):
        result = pickle.load(sys.stdin.buffer)()
    pickle.dump(result, sys.stdout.buffer)
