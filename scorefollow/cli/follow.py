"""`scorefollow follow`."""

from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Annotated

from scorefollow.cli import terminal
from scorefollow.cli.follow_options import ACCOMPANIST, FOLLOWER, OUTPUTS, PIECE, SOURCE, STAND
from scorefollow.cli.groups import grouped
from scorefollow.cli.viewing import Viewing, open_stand
from scorefollow.io.files.recordings import STANDARD_INPUT
from scorefollow.review.outcome import Outcome
from scorefollow.session.request import Accompaniment, Following, Input, Outputs, Piece, Request
from scorefollow.session.session import Session

_START = "Press Enter to have the introduction played."
_TAP = "Tap a bar of beats on Enter, or two short bars. The music begins on the next."


@grouped
def follow(
    piece: Annotated[Piece, PIECE],
    source: Annotated[Input, SOURCE],
    following: Annotated[Following, FOLLOWER],
    accompaniment: Annotated[Accompaniment, ACCOMPANIST],
    viewing: Annotated[Viewing, STAND],
    outputs: Annotated[Outputs, OUTPUTS],
) -> None:
    """Follow a performance, from the microphone or a recording."""
    if viewing.wanted:
        source, following = replace(source, realtime=True), replace(following, keep_listening=True)
    outcome = Outcome()
    outputs = replace(outputs, listeners=[outcome])
    with ExitStack() as stack:
        session = stack.enter_context(closing(Session()))
        run = terminal.load_with_progress(session, Request(piece, source, following, accompaniment, outputs))
        stack.enter_context(terminal.on_signals(session.stop))
        bases = f", with bases from {run.model.synth_name}" if run.model.synth_name else ""
        terminal.say(f"Following {run.model.score.title} from {run.source.name}{bases}.")
        if viewing.wanted:
            open_stand(stack, session, viewing)
        if run.controls.accompanist and run.source.live and source.recording != STANDARD_INPUT:
            terminal.on_enter(*((run.controls.tap, _TAP) if run.plan.tapped else (run.controls.start, _START)))
        with terminal.status_line(run.loop):
            session.start()
            session.wait()
    if summary := outcome.summary():
        terminal.say(summary)
