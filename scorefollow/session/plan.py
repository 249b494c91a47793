"""A request, checked and resolved against its score. No device or port is opened yet."""

from dataclasses import dataclass, replace
from pathlib import Path

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.settings import Settings
from scorefollow.base.storage import check_outputs
from scorefollow.follow.prepare.places import Span, as_marked, loop_span
from scorefollow.io.files.take_file import MIDI_SUFFIXES
from scorefollow.score.load import load_score
from scorefollow.score.parts import accompanying, choose_parts
from scorefollow.score.score import Score
from scorefollow.score.selection import select, settings_for
from scorefollow.session.request import Request


@dataclass(frozen=True)
class Plan:
    request: Request
    score: Score  # with the settings' cuts and waits
    settings: Settings
    solo: frozenset[int]  # the parts that are followed; empty for all
    accompanying: frozenset[int]  # and those that are played
    home: float  # the quarter at which the player is awaited
    loop: Span | None = None

    @property
    def tapped(self) -> bool:
        """Whether the player taps the tempo."""
        return _is_tap(self.request.following.tempo)


def make_plan(request: Request) -> Plan:
    _check(request)
    piece, following = request.piece, request.following
    score = piece.score if isinstance(piece.score, Score) else load_score(piece.score, song=piece.song)
    score = select(score, piece.movement, following.solo, request.accompaniment.mute)
    settings, solo = _settings(request, score), choose_parts(score, following.solo)
    score, settings = as_marked(score, settings), replace(settings, cuts=())
    home = 0.0 if following.start is None else score.quarter_at(following.start)
    loop = None if following.loop is None else loop_span(score, following.loop, home)
    if loop and home >= loop.end:
        raise ScorefollowError(f"--start {following.start} is past the loop {following.loop}. Leave one of them out.")
    home = loop.start if loop and following.start is None else home
    others = accompanying(score, solo, choose_parts(score, request.accompaniment.mute))
    if request.accompaniment.backing and all(score.parts[n.part].drums for n in score.notes if n.part in others):
        raise ScorefollowError("--backing needs pitched notes to be aligned to, and --solo and --mute leave none.")
    return Plan(request, score, settings, solo, others, home, loop)


def _is_tap(tempo: float | str | None) -> bool:
    return str(tempo).strip().lower() == "tap"


def _check(request: Request) -> None:
    following, played, outputs = request.following, request.accompaniment, request.outputs
    accompanied = played.mute or played.backing or played.speakers or played.accompaniment_out
    if (accompanied or played.count_in is not None) and following.solo is None:
        raise ScorefollowError(
            "An accompaniment needs --solo: name the parts that you play. `scorefollow parts` lists them."
        )
    score = request.piece.score if isinstance(request.piece.score, Path) else None
    read = [score, request.input.recording, following.config, outputs.cues, outputs.daw, following.profile]
    read.append(played.backing)
    if played.backing and played.accompaniment_out and played.accompaniment_out.suffix.lower() in MIDI_SUFFIXES:
        raise ScorefollowError("What --backing plays is sound: end the name of --accompaniment-out with .wav or .flac.")
    check_outputs([played.accompaniment_out, outputs.record], read, outputs.log, overwrite=outputs.overwrite)


def _settings(request: Request, score: Score) -> Settings:
    following, played = request.following, request.accompaniment
    return settings_for(
        score,
        following.config,
        soundfont=following.soundfont,
        instruments=following.instrument,
        profile=following.profile,
        key=following.key,
        tempo=None if _is_tap(following.tempo) else following.tempo,
        tuning=following.tuning,
        transpose=following.transpose,
        jumps=False if following.no_jumps else None,
        tightness=played.tightness,
        volume=played.volume,
        dynamics=played.dynamics,
        latency=played.latency,
    )
