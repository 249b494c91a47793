"""One piece, with its input and outputs open."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from scorefollow.audio.echo.canceller import EchoCanceller
from scorefollow.follow.follower import Follower
from scorefollow.follow.prepare.model import Progress, prepare
from scorefollow.io.compiler import compiled_together
from scorefollow.io.devices.keyboard import KeyboardPort
from scorefollow.io.devices.microphone import Microphone
from scorefollow.io.files.recordings import open_recording
from scorefollow.io.source import Paced, Source
from scorefollow.session.idle import warn_of_idle_options
from scorefollow.session.loop import Loop
from scorefollow.session.plan import Plan
from scorefollow.session.request import Input
from scorefollow.session.wiring import Wiring

_SWITCH_SECONDS = 0.0005  # the longest that the conductor waits for the GIL


class Run:
    """Whatever was opened is closed again if a later step fails."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan, wanted, following = plan, plan.request.input, plan.request.following
        with ExitStack() as stack:
            source = stack.enter_context(closing(_open_source(wanted)))
            self.source = source = Paced(source) if wanted.realtime and not source.live else source
            wiring = Wiring(stack, plan, source, progress)
            warn_of_idle_options(plan, source)
            self.model = prepare(plan.score, plan.settings, progress, plan.solo, sound=not source.keyboard)
            build = partial(Follower, self.model, plan.settings, source.rate, following.start, keyboard=source.keyboard)
            hears_itself = plan.accompanying and isinstance(source, Microphone)
            follower = compiled_together(build, *([partial(EchoCanceller, source.rate)] if hears_itself else []))
            self.loop = Loop(follower, source, keep_listening=following.keep_listening)
            stack.enter_context(_prompt_interpreter())
            self.controls = wiring.connect(self.loop)
            self._stack = stack.pop_all()

    def close(self) -> None:
        """Release every note, stop the transports and complete the files."""
        self._stack.close()


def _open_source(wanted: Input) -> Source:
    if wanted.source:
        return wanted.source
    if wanted.recording:
        return open_recording(wanted.recording, wanted.channel, wanted.raw)
    return KeyboardPort(wanted.midi_in) if wanted.midi_in else Microphone(wanted.device, wanted.channel, wanted.buffer)


@contextmanager
def _prompt_interpreter() -> Iterator[None]:
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # a full collection of Numba's objects would take tens of milliseconds
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
