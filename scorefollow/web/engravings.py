"""Engraved pages, made by one child process at a time, of which the latest few are kept."""

import asyncio
import contextlib
import json
import os
from subprocess import DEVNULL, PIPE

from scorefollow.io.worker import child_command, child_environment
from scorefollow.score.score import Score
from scorefollow.web.edition import Edition

_KEPT = 4  # a laptop's and a tablet's, and one more each; a quartet's takes some 10 MB
_NARROWEST, _STEP, _STEPS = 600, 1.08, 30  # widths come in steps, so that a small resize needs no engraving
_PATIENCE_SECONDS = 180
NOTHING = b"[]"  # what the page gets if the score could not be engraved


def edition_of(score: Score, width: int, parts: tuple[int, ...], semitones: int) -> Edition:
    widths = (round(_NARROWEST * _STEP**step) for step in range(_STEPS))
    printed = [bar.written for bar in score.bars]
    return Edition(
        min(widths, key=lambda offered: abs(offered - width)),
        parts,
        (min(printed), max(printed)) if score.left_out else None,
        semitones,
        tuple(printed[score.bar_index(movement.quarter)] for movement in score.movements[1:]),
        tuple({printed[score.bar_index(mark.quarter)]: mark.text for mark in score.tempo_marks}.items()),
    )


class Engravings:
    """Only the server's thread may use it."""

    def __init__(self) -> None:
        self._musicxml = b""
        self._made: dict[Edition, asyncio.Task[bytes]] = {}  # the last used is last
        self._turn = asyncio.Lock()

    async def pages(self, musicxml: bytes, edition: Edition) -> bytes | None:
        """None if newer wishes have pushed this one out before it was made."""
        if musicxml != self._musicxml:
            self._musicxml = musicxml
            self._keep(0)
        task = self._made.pop(edition, None) or asyncio.create_task(self._engrave(musicxml, edition))
        self._made[edition] = task
        self._keep(_KEPT)
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    def _keep(self, most: int) -> None:
        while len(self._made) > most:
            self._made.pop(next(iter(self._made))).cancel()

    async def _engrave(self, musicxml: bytes, edition: Edition) -> bytes:
        async with self._turn:
            command = child_command("scorefollow.web.engraver", str(os.getpid()), str(_PATIENCE_SECONDS))
            child = await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=child_environment()
            )
            try:
                pages, _ = await child.communicate(json.dumps(edition).encode() + b"\n" + musicxml)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    child.kill()
                await child.wait()
            return NOTHING if child.returncode else pages
