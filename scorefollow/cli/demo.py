"""`scorefollow demo`."""

from contextlib import ExitStack, closing
from typing import Annotated

import numpy as np

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.events import Position
from scorefollow.cli import options, terminal
from scorefollow.cli.options import VIEW, flag
from scorefollow.cli.viewing import Viewing, open_stand
from scorefollow.io.devices.speakers import Speakers
from scorefollow.review.accuracy import live_errors, share_within
from scorefollow.session import demo as piece
from scorefollow.session.demo import DemoTake, minuet
from scorefollow.session.outputs import Collected
from scorefollow.session.request import Following, Input, Outputs, Piece, Request
from scorefollow.session.session import Session

_OPENING_SECONDS = 4  # for the browser
_TOLERANCES_MS = (50, 100, 300)


def demo(
    view: Annotated[bool, flag("--view", "Play it aloud, and follow it in the browser.", VIEW)] = False,
    silent: Annotated[bool, flag("--silent", "Show it in the browser without sound.", VIEW)] = False,
    config: options.Config = None,
) -> None:
    """Follow a synthesized performance and print the accuracy. Needs no files and no devices."""
    view = view or silent
    score, events = minuet(), Collected()
    performance, messages = piece.perform(score, start=_OPENING_SECONDS if view else 1.0)
    take = Input(source=DemoTake(performance, messages, _speakers() if view and not silent else None), realtime=view)
    request = Request(Piece(score), take, Following(config=config), outputs=Outputs(listeners=[events]))
    with ExitStack() as stack:
        session = stack.enter_context(closing(Session()))
        model = terminal.load_with_progress(session, request).model
        stack.enter_context(terminal.on_signals(session.stop))
        print(f"Petzold's {score.title}: the score says piano, and is learned with {model.synth_name}.")
        print("The performance is synthesized, on clarinet and guitar, with rubato.", flush=True)
        if view:
            open_stand(stack, session, Viewing())
        session.start()
        session.wait()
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
