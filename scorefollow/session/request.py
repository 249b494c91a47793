"""What a session is asked to do. None leaves a choice to the settings, the score or the system."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from scorefollow.base.errors import ScorefollowError
from scorefollow.io.source import Source
from scorefollow.score.score import Score
from scorefollow.session.outputs import Output


@dataclass(frozen=True)
class Piece:
    score: Path | Score
    song: str | None = None  # of a playlist
    movement: int | str | None = None


@dataclass(frozen=True, kw_only=True)
class Input:
    """With nothing named, it is the default microphone."""

    recording: Path | None = None
    raw: str | None = None
    midi_in: str | None = None
    device: str | None = None
    channel: int | None = None
    buffer: float | None = None  # milliseconds, of the microphone and the loudspeaker
    realtime: bool = False
    source: Source | None = None  # an input that is open already, and becomes the run's to close

    def __post_init__(self) -> None:
        if sum(named is not None for named in (self.recording, self.device, self.midi_in, self.source)) > 1:
            raise ScorefollowError("Name one input: --input, --device or --midi-in.")


@dataclass(frozen=True, kw_only=True)
class Following:
    config: str | None = None
    solo: str | None = None
    start: int | str | None = None  # as `Score.quarter_at` takes it
    no_jumps: bool = False
    keep_listening: bool = False
    tuning: float | None = None
    transpose: int | None = None
    key: str | None = None
    tempo: float | str | None = None  # text may be a percentage of the mark, or "tap"
    loop: str | None = None  # FROM-TO
    faster: float | None = None  # percent, each time round the loop
    soundfont: Path | None = None
    instrument: Sequence[str] | None = None
    profile: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Accompaniment:
    """How the parts that `Following.solo` leaves are played."""

    mute: str | None = None
    backing: Path | None = None  # a recording of them
    tightness: float | None = None
    volume: float | None = None
    dynamics: float | None = None
    latency: float | None = None
    count_in: int | None = None
    speakers: str | None = None
    accompaniment_out: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Outputs:
    log: str | None = None
    osc: Sequence[str] | None = None
    midi_out: str | None = None
    record: Path | None = None
    overwrite: bool = False
    sync: str | None = None
    daw: str | None = None
    daw_address: str | None = None
    cues: str | None = None
    remote: str | None = None
    listeners: Sequence[Output] = ()  # they get the events on the follower's thread, and must not block


@dataclass(frozen=True)
class Request:
    piece: Piece
    input: Input = Input()
    following: Following = Following()
    accompaniment: Accompaniment = Accompaniment()
    outputs: Outputs = Outputs()
