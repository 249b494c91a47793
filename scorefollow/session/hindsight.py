"""Aligning a finished take while the music goes on."""

import threading
from functools import partial
from pathlib import Path

from scorefollow.base.settings import Settings
from scorefollow.follow.align.alignment import Passage
from scorefollow.follow.align.takes import align_take
from scorefollow.follow.prepare.model import Model
from scorefollow.io.apart import call_apart


def look_back(model: Model, settings: Settings, take: Path, start: float, unwanted: threading.Event) -> list[Passage]:
    """What was played from the quarter `start` on. Nothing, if it cannot be told or becomes `unwanted`."""
    return call_apart(partial(_passages, model, settings, take, start), unwanted) or []


def _passages(model: Model, settings: Settings, take: Path, start: float) -> list[Passage]:
    alignment, _ = align_take(model, settings, take, start=start)
    return [] if alignment.doubtful else [*alignment.passages]
