"""Opening a piece with whatever devices can be had. A score that cannot be heard or followed can still be read."""

import warnings
from dataclasses import replace

from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.follow.model.chart import build_chart
from scorefollow.follow.prepare.model import Progress
from scorefollow.io.devices.keyboard import KeyboardPort
from scorefollow.io.devices.microphone import Microphone
from scorefollow.io.devices.speakers import Speakers
from scorefollow.io.source import Source
from scorefollow.score.parts import followed_notes
from scorefollow.score.score import Score
from scorefollow.session.demo import DemoTake, perform
from scorefollow.session.plan import make_plan
from scorefollow.session.request import Accompaniment, Input, Outputs, Request
from scorefollow.session.run import Run
from scorefollow.session.session import Session
from scorefollow.web.room.backings import Backings
from scorefollow.web.room.choices import Choices, request_for, unaccompanied
from scorefollow.web.room.devices import Silence

_DEMO_OPENING_SECONDS = 3.0  # for the engraver


def checked_request(score: Score, choices: Choices, backings: Backings) -> Request:
    """Raises for whatever can be known to fail before the present piece is closed."""
    request = request_for(score, choices, backings.path(choices.backing) if choices.backing else None)
    plan = make_plan(request)
    if plan.settings.path in ("chart", "song"):
        build_chart(plan.score, as_song=plan.settings.path == "song")
    else:
        followed_notes(plan.score, plan.solo)
    return request if plan.accompanying else replace(request, accompaniment=Accompaniment(), outputs=Outputs())


def open_run(session: Session, score: Score, request: Request, choices: Choices, progress: Progress) -> Run:
    """Tries the chosen output, then the system's, and then none. The session must be closed: it may hold a device."""
    attempts = {"": request}
    if request.accompaniment.speakers or request.outputs.midi_out:
        usual = replace(request, accompaniment=replace(request.accompaniment, speakers=None), outputs=Outputs())
        attempts["The usual output is used."] = usual
    if request.accompaniment.backing:
        attempts["The synthesizer accompanies you."] = request_for(score, choices)
    if choices.part:
        attempts["There is no accompaniment."] = unaccompanied(request, len(score.parts))
    failure = None
    for remedy, attempt in attempts.items():
        try:
            run = session.load(replace(attempt, input=Input(source=_source(choices), realtime=True)), progress)
        except ScorefollowError as error:
            failure = failure or error
        else:
            if failure:
                _warn(f"{failure} {remedy}")
            return run
    assert failure
    raise failure


def open_demo(session: Session, score: Score, choices: Choices, progress: Progress) -> Run:
    """The run ends with the performance."""
    speakers = None
    performance = perform(score, start=_DEMO_OPENING_SECONDS)
    try:
        speakers = Speakers(choices.speakers or None, None)
    except ScorefollowError as error:
        _warn(f"The demo is silent. {error}")
    source = Input(source=DemoTake(*performance, speakers), realtime=True)
    return session.load(replace(request_for(score, Choices()), input=source), progress)


def _source(choices: Choices) -> Source:
    try:
        return KeyboardPort(choices.keyboard) if choices.keyboard else Microphone(choices.microphone or None)
    except ScorefollowError as error:
        if choices.keyboard or choices.microphone:
            _warn(f"{error} The usual microphone is tried.")
            return _source(Choices())
        _warn(f"Nothing is listening. {error}")
        return Silence()


def _warn(message: str) -> None:
    warnings.warn(message, ScorefollowWarning, 1)
