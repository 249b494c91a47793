"""What the player chooses for a piece, and the request that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scorefollow.base.settings import Settings
from scorefollow.base.tables import between, checked
from scorefollow.score.harmony import is_lead_sheet
from scorefollow.score.score import Score
from scorefollow.session.controls import Controls
from scorefollow.session.request import Accompaniment, Following, Outputs, Piece, Request
from scorefollow.session.run import Run

DEVICES = ("microphone", "keyboard", "speakers", "midi_out")


@dataclass(frozen=True, kw_only=True)
class Choices:
    """docs/room.md describes each. Empty text and None leave the choice to the score or the system."""

    movement: int | None = between(None, 1, 10_000, whole=True)
    part: str = ""
    backing: str = ""  # the name of a dropped recording
    microphone: str = ""
    keyboard: str = ""
    speakers: str = ""
    midi_out: str = ""
    key: int | None = between(None, -6, 6, whole=True)
    octave: int = between(0, -1, 1, whole=True)
    tempo: float | None = between(None, 20, 400)
    count_in: int | None = between(None, 0, 64, whole=True)
    concert: bool = False
    volume: float = between(Settings.volume, 0, 2)
    tightness: float = between(Settings.tightness, 0, 1)
    balance: tuple[float, ...] = ()  # for each part
    muted: tuple[int, ...] = ()  # parts, from 1

    def changed(self, values: Mapping[str, Any], source: str = "Your choice") -> "Choices":
        return replace(self, **checked(Choices, values, source))

    def devices_only(self) -> "Choices":
        """What a piece that is new takes over from the last one."""
        return Choices(**{name: getattr(self, name) for name in DEVICES})


def request_for(score: Score, choices: Choices, backing: Path | None = None) -> Request:
    """Without its input, and with no option that would be idle."""
    chart = is_lead_sheet(score)
    following = Following(
        solo=choices.part or None,
        no_jumps=choices.concert and not chart,
        keep_listening=True,
        transpose=None if choices.key is None else choices.key + 12 * choices.octave,
        tempo=choices.tempo,
    )
    request = Request(Piece(score, movement=choices.movement), following=following)
    if not choices.part:
        return request
    played = Accompaniment(backing=backing, count_in=choices.count_in, speakers=choices.speakers or None)
    port = None if backing else choices.midi_out or None
    return replace(request, accompaniment=played, outputs=Outputs(midi_out=port))


def unaccompanied(request: Request, parts: int) -> Request:
    everyone = ",".join(str(number + 1) for number in range(parts))
    return replace(request, accompaniment=Accompaniment(mute=everyone), outputs=Outputs())


def set_mix(controls: Controls, choices: Choices) -> None:
    controls.set_volume(choices.volume)
    controls.set_tightness(choices.tightness)
    for part, level in enumerate(choices.balance):
        if isinstance(level, int | float) and level >= 0:
            controls.set_balance(part, level)
    for number in choices.muted:
        if isinstance(number, int):
            controls.set_muted(number - 1, True)


def with_mix(choices: Choices, run: Run) -> Choices:
    """With the accompaniment's dials as they stand now."""
    if not (accompanist := run.controls.accompanist):
        return choices
    hands = accompanist.hands
    return replace(
        choices,
        volume=hands.volume,
        tightness=accompanist.pulse.tightness,
        balance=tuple(hands.balance.get(part, 1.0) for part in range(len(run.plan.score.parts))),
        muted=tuple(sorted(part + 1 for part in hands.muted)),
    )
