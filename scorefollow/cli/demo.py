"""`scorefollow demo`."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Annotated

import numpy as np

from scorefollow.app.loop import Session, on_stage
from scorefollow.app.outputs import Collected
from scorefollow.app.wiring import Routing, Stage
from scorefollow.cli import options, terminal
from scorefollow.cli.options import VIEW, flag
from scorefollow.cli.viewing import open_stand
from scorefollow.demo import performance as piece
from scorefollow.demo.minuet import minuet
from scorefollow.errors import ScorefollowError
from scorefollow.events import Position
from scorefollow.follow.follower import Follower
from scorefollow.io.devices.speakers import Speakers
from scorefollow.io.paced import Paced
from scorefollow.io.source import Block, Source
from scorefollow.study.accuracy import live_errors, share_within

_OPENING_SECONDS = 4  # for the browser
_TOLERANCES_MS = (50, 100, 300)


class _Take(Source):
    """The performance, whose notes go to the speakers as their samples go to the follower."""

    name, rate = "the demo", piece.RATE

    def __init__(
        self, performance: piece.Performance, messages: list[tuple[float, bytes]], speakers: Speakers | None
    ) -> None:
        self._samples, self._messages, self._speakers = performance.samples, messages[::-1], speakers

    def blocks(self) -> Iterator[Block]:
        for at in range(0, len(self._samples), 110):
            while self._speakers and self._messages and self._messages[-1][0] <= at / self.rate:
                self._speakers.send(self._messages.pop()[1])
            yield Block(self._samples[at : at + 110, None], math.nan)

    def close(self) -> None:
        if self._speakers:
            self._speakers.close()


def demo(
    view: Annotated[bool, flag("--view", "Play it aloud, and follow it in the browser.", VIEW)] = False,
    config: options.Config = None,
) -> None:
    """Follow a synthesized performance and print the accuracy. Needs no files and no devices."""
    score = minuet()
    settings = options.settings_from(score, config)
    model = terminal.prepare_with_progress(score, settings)
    performance, messages = piece.perform(score, start=_OPENING_SECONDS if view else 1.0)
    print(f"Petzold's {score.title}: the score says piano, and is learned with {model.synth_name}.")
    print("The performance is synthesized, on clarinet and guitar, with rubato.", flush=True)
    follower, events = Follower(model, settings, piece.RATE), Collected()
    with ExitStack() as stack:
        if view:
            source = stack.enter_context(closing(Paced(_Take(performance, messages, _speakers()))))
            session = Session(follower, source)
            stack.enter_context(on_stage(session))
            open_stand(stack, session, Stage(stack, Routing(), score, settings, source).connect(session, model, 0.0))
            session.outputs.append(events)
            session.run()
        else:
            events.write(follower.process(performance.samples))
    positions = [event for event in events if isinstance(event, Position)]
    for now in positions[50::300]:
        print(f"  {now.time:5.1f} s  bar {now.measure:2}  beat {now.beat:.1f}  tempo {now.tempo:3.0f}  {now.state}")
    heard = positions[-1].time if positions else 0  # Ctrl-C may have cut it short
    played = performance.times + max(_TOLERANCES_MS) / 1000 < heard
    if not played.any():
        return
    errors = live_errors(events, performance.times[played], performance.quarters[played])
    shares = ", ".join(f"{share_within(errors, ms / 1000):.0f} % within {ms} ms" for ms in _TOLERANCES_MS)
    print(f"Of {len(errors)} onsets, the position reached {shares}.")
    print(f"Median error: {1000 * np.median(np.abs(errors)):.0f} ms.")


def _speakers() -> Speakers | None:
    try:
        return Speakers(None, None)
    except ScorefollowError as error:
        terminal.say(f"The demo is silent. {error}")
        return None
