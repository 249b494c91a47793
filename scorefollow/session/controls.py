"""What a remote, a key or the music stand may ask of a running session. Any thread may call these."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from typing import Any

from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.follow.prepare.places import Span, loop_span
from scorefollow.perform.accompanist.accompanist import Accompanist
from scorefollow.session.loop import Loop
from scorefollow.session.plan import Plan
from scorefollow.session.starter import Starter

_LARGEST_NUMBER = 1e9
_MOST_FASTER = 50.0  # percent


class Controls:
    """Parts are indices into `Score.parts`, except in `obey`, where they count from 1."""

    def __init__(self, plan: Plan, loop: Loop, starter: Starter, accompanist: Accompanist | None) -> None:
        self._plan, self._loop, self._starter, self.accompanist = plan, loop, starter, accompanist

    @property
    def waiting_at(self) -> float:
        """The quarter at which the player is awaited, or last was."""
        return self._starter.waiting_at

    @property
    def looped(self) -> Span | None:
        return self._starter.span

    def go_to(self, quarter: float) -> None:
        """Fall silent, and listen for the player there."""
        self._loop.call(partial(self._starter.wait_at, quarter))

    def reset(self) -> None:
        """Go to the beginning of the loop, or else to where the run began."""
        span = self.looped
        self.go_to(span.start if span else self._plan.home)

    def stop(self) -> None:
        """Fall silent and stop listening, at the beginning of this bar."""
        self._loop.call(self._starter.stop)

    def start(self) -> None:
        """Listen, and play the accompaniment up to the soloist's entry."""
        self._loop.call(self._starter.start)

    def tap(self) -> None:
        """One beat of a count-in. A bar of them sets the tempo, and starts."""
        self._loop.call(partial(self._starter.tap, self._loop.clock.now()))

    def set_tempo(self, tempo: float) -> None:
        """Quarters a minute, for the next start."""
        self._loop.call(partial(self._starter.set_tempo, tempo))

    def set_loop(self, span: Span | None) -> None:
        """Repeat those quarters, and wait at their beginning. With None, play on."""
        self._loop.call(partial(self._starter.set_loop, span))

    def set_faster(self, percent: float) -> None:
        """By how much the tempo rises each time round the loop."""
        self._starter.faster = _within(percent, _MOST_FASTER)

    def set_volume(self, volume: float) -> None:
        if self.accompanist:
            self.accompanist.hands.volume = _within(volume, 2.0)

    def set_tightness(self, tightness: float) -> None:
        if self.accompanist:
            self.accompanist.pulse.tightness = _within(tightness, 1.0)

    def set_dynamics(self, share: float) -> None:
        if self.accompanist:
            self.accompanist.loudness.share = _within(share, 1.0)

    def set_balance(self, part: int, volume: float) -> None:
        """One part's volume, from 0 to 2, beside that of the whole."""
        if self.accompanist:
            self.accompanist.hands.balance[part] = _within(volume, 2.0)

    def set_muted(self, part: int, muted: bool) -> None:
        """From its next note. A part that the request muted cannot be brought back."""
        if self.accompanist:
            hands = self.accompanist.hands
            hands.muted = hands.muted | {part} if muted else hands.muted - {part}

    def obey(self, address: str, arguments: Sequence[Any]) -> None:
        """Carry out one command, named as in OSC. A button's release, which sends a zero, does nothing."""
        numbers = [float(argument) for argument in takewhile(_is_number, arguments[:2])]
        name = address.removeprefix("/scorefollow/")
        buttons = {"start": self.start, "stop": self.stop, "reset": self.reset, "tap": self.tap}
        dials: dict[str, Callable[[float], None]] = {
            "goto": lambda bar: self.go_to(self._plan.score.quarter_at(round(bar))),
            "tempo": self.set_tempo,
            "faster": self.set_faster,
            "volume": self.set_volume,
            "tightness": self.set_tightness,
            "dynamics": self.set_dynamics,
        }
        try:
            if name in buttons and numbers[:1] != [0]:
                buttons[name]()
            elif name in dials and numbers:
                dials[name](numbers[0])
            elif name == "loop" and len(numbers) == len(arguments):
                bars = "-".join(str(round(bar)) for bar in numbers)
                self.set_loop(loop_span(self._plan.score, bars, self.waiting_at) if any(numbers) else None)
            elif name == "balance" and len(numbers) == 2:
                self.set_balance(self._part(numbers[0]), numbers[1])
            elif name == "mute" and len(numbers) == 2:
                self.set_muted(self._part(numbers[0]), numbers[1] != 0)
        except ScorefollowError as error:
            warnings.warn(str(error), ScorefollowWarning, 1)

    def _part(self, number: float) -> int:
        if self._plan.request.accompaniment.backing:
            raise ScorefollowError("The parts of a recording cannot be set apart. Change its volume instead.")
        if round(number) - 1 not in self._plan.accompanying:
            raise ScorefollowError(f"Part {number:g} is not in the accompaniment. `scorefollow parts` lists them.")
        return round(number) - 1


def _is_number(argument: Any) -> bool:
    return isinstance(argument, int | float) and abs(argument) < _LARGEST_NUMBER


def _within(value: float, most: float) -> float:
    return min(max(value, 0.0), most)
