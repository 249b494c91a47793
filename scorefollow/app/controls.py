"""What a remote, a key or the music stand may ask of a running session. Any thread may call these."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from scorefollow.app.conductor import Conductor
from scorefollow.app.loop import Loop
from scorefollow.errors import ScorefollowError, ScorefollowWarning
from scorefollow.perform.accompanist.accompanist import Accompanist
from scorefollow.score.score import Score


class Controls:
    """`home` is the quarter at which the run began."""

    def __init__(
        self,
        score: Score,
        loop: Loop,
        conductor: Conductor,
        accompanist: Accompanist | None,
        home: float,
        count_in: int,
    ) -> None:
        self._score, self._loop, self._conductor, self.accompanist = score, loop, conductor, accompanist
        self._home = self.waiting_at = home
        self._count_in = count_in

    def go_to(self, quarter: float) -> None:
        """Fall silent, and listen for the player there."""
        self._loop.call(partial(self._wait_at, quarter, listening=True))

    def reset(self) -> None:
        self.go_to(self._home)

    def stop(self) -> None:
        """Fall silent and stop listening, at the beginning of this bar."""
        self._loop.call(self._stop)

    def start(self) -> None:
        """Listen, and play the accompaniment up to the soloist's entry."""
        self._loop.call(self._start)

    def set_volume(self, volume: float) -> None:
        if self.accompanist:
            self.accompanist.hands.volume = min(max(volume, 0.0), 2.0)

    def set_tightness(self, tightness: float) -> None:
        if self.accompanist:
            self.accompanist.pulse.tightness = min(max(tightness, 0.0), 1.0)

    def obey(self, address: str, arguments: Sequence[Any]) -> None:
        """Carry out one command, named as in OSC. A button's release, which sends a zero, does nothing."""
        number = next((float(a) for a in arguments[:1] if isinstance(a, int | float) and abs(a) < 1e9), None)
        name = address.removeprefix("/scorefollow/")
        buttons = {"start": self.start, "stop": self.stop, "reset": self.reset}
        dials = {"goto": self._go_to_bar, "volume": self.set_volume, "tightness": self.set_tightness}
        if name in buttons and number != 0:
            buttons[name]()
        elif name in dials and number is not None:
            dials[name](number)

    def _go_to_bar(self, measure: float) -> None:
        try:
            self.go_to(self._score.quarter_at(round(measure)))
        except ScorefollowError as error:
            warnings.warn(str(error), ScorefollowWarning, 1)

    def _wait_at(self, quarter: float, *, listening: bool) -> None:
        self.waiting_at, self._loop.listening = quarter, listening
        self._loop.wait_at(quarter)
        self._conductor.call(self._conductor.silence)

    def _stop(self) -> None:
        now = self._loop.position
        if now and now.state != "waiting":
            self.waiting_at = self._score.bars[self._score.bar_index(now.quarter)].quarter
        self._wait_at(self.waiting_at, listening=False)

    def _start(self) -> None:
        self._loop.listening, now = True, self._loop.position
        if self.accompanist and (now is None or now.state == "waiting"):
            self._conductor.call(partial(self.accompanist.begin, self.waiting_at, self._count_in))
