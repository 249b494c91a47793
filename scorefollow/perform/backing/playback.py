"""The loudspeaker's child process, for a recording. The audio callback stretches, and never reads the disk."""

import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from scorefollow.io.devices.playback import play
from scorefollow.io.worker import serve
from scorefollow.perform.backing.deck import COURSE, COURSE_BYTES, Deck, read_course
from scorefollow.perform.backing.tape import Tape

_LOADING_SECONDS = 0.25  # between looks at the playhead: well under what the tape loads ahead
_SWITCH_SECONDS = 0.0005  # the longest that the callback waits for the loading thread


def main(device: str | None, sound: str, tap: str, seconds: float) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    tape = Tape(Path(sound))

    def open_deck(rate: int) -> Deck:
        deck = Deck(tape, rate, loads=False)
        threading.Thread(target=_keep_loaded, args=(tape, deck), name="tape", daemon=True).start()
        return deck

    play(device, tap, seconds, open_deck, _messages(tape))


def _messages(tape: Tape) -> Iterator[bytes]:
    while message := sys.stdin.buffer.read(len(COURSE)):
        if message == COURSE:
            message += sys.stdin.buffer.read(COURSE_BYTES)
            tape.load(read_course(message).reached)
        yield message


def _keep_loaded(tape: Tape, deck: Deck) -> None:
    while True:
        tape.load(deck.playhead.place)
        time.sleep(_LOADING_SECONDS)


if __name__ == "__main__":
    serve(main)
