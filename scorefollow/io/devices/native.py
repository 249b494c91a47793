"""What C libraries and the system need to be told."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def hushed() -> Iterator[None]:
    """ALSA and JACK print a line for each thing that they try; failures reach us as exceptions anyway."""
    try:
        saved = os.dup(2)
    except OSError:
        yield
        return
    null = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(null, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(null)


@contextmanager
def precise_waits() -> Iterator[None]:
    """Windows rounds a timed wait on a queue or a lock up to 15.6 ms, unless the process asks for a finer timer."""
    if sys.platform == "win32":
        import ctypes

        timer = ctypes.windll.winmm
        timer.timeBeginPeriod(1)
        try:
            yield
        finally:
            timer.timeEndPeriod(1)
    else:
        yield
