"""`scorefollow follow`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from scorefollow.app.loop import Session, on_stage
from scorefollow.app.wiring import Routing, Stage
from scorefollow.cli import options, terminal
from scorefollow.cli.options import ACCOMPANIMENT, DAW, FOLLOWING, INPUT, OUTPUT, VIEW, flag, option
from scorefollow.cli.viewing import open_stand
from scorefollow.errors import ScorefollowError
from scorefollow.follow.follower import Follower
from scorefollow.io.devices.keyboard import KeyboardPort
from scorefollow.io.devices.microphone import Microphone
from scorefollow.io.files.recordings import STANDARD_INPUT, open_recording
from scorefollow.io.paced import Paced
from scorefollow.score.load import load_score
from scorefollow.score.parts import accompanying, choose_parts
from scorefollow.storage import check_outputs


def follow(
    score_path: options.ScorePath,
    recording: Annotated[
        Path | None, option("FILE", "Follow a recording or a MIDI take; - is standard input.", INPUT, "--input")
    ] = None,
    raw: Annotated[str | None, option("RATE[:CHANNELS[:s16le]]", "Standard input is raw samples.", INPUT)] = None,
    midi_in: Annotated[str | None, option("PORT", "Follow a MIDI keyboard.", INPUT)] = None,
    device: options.Device = None,
    channel: options.Channel = None,
    realtime: Annotated[bool, flag("--realtime", "Read the recording at the speed of the music.", INPUT)] = False,
    start: Annotated[int | None, option("MEASURE", "Wait for the player at this bar.", FOLLOWING)] = None,
    tuning: options.Tuning = None,
    transpose: options.Transpose = None,
    no_jumps: Annotated[bool, flag("--no-jumps", "Never leap to another place: for concerts.", FOLLOWING)] = False,
    keep_listening: Annotated[bool, flag("--keep-listening", "Go on after the last note.", FOLLOWING)] = False,
    song: options.Song = None,
    key: options.Key = None,
    tempo: options.Tempo = None,
    config: options.Config = None,
    soundfont: options.Soundfont = None,
    instrument: options.Instruments = None,
    profile: Annotated[Path | None, option("FILE", "What rehearse learned of this player.", FOLLOWING)] = None,
    solo: options.Solo = None,
    mute: Annotated[str | None, option("PARTS", "Parts to leave out.", ACCOMPANIMENT)] = None,
    tightness: Annotated[float | None, option("0..1", "From leading to following every nuance.", ACCOMPANIMENT)] = None,
    volume: Annotated[float | None, option("0..2", "Scales the velocities.", ACCOMPANIMENT)] = None,
    latency: Annotated[float | None, option("SECONDS", "Play this early. Else the devices say.", ACCOMPANIMENT)] = None,
    count_in: Annotated[
        int | None, option("BEATS", "Begin by itself, after that many clicks.", ACCOMPANIMENT, min=0, max=64)
    ] = None,
    speakers: Annotated[str | None, option("NAME", "The sound output to play on.", ACCOMPANIMENT)] = None,
    accompaniment_out: Annotated[Path | None, option("FILE", "Save it as .mid, .wav or .flac.", ACCOMPANIMENT)] = None,
    view: Annotated[bool, flag("--view", "Show the score in the browser.", VIEW)] = False,
    view_host: Annotated[str | None, option("ADDRESS", "Let a tablet in: this machine's address.", VIEW)] = None,
    view_port: Annotated[int | None, option("PORT", "Else 8765, or any that is free.", VIEW, min=0, max=65535)] = None,
    log: options.Log = None,
    osc: Annotated[list[str] | None, option("HOST:PORT", "Send events as OSC; repeatable.", OUTPUT)] = None,
    midi_out: Annotated[str | None, option("PORT", "A MIDI port, or 'virtual' to make one.", OUTPUT)] = None,
    record: Annotated[Path | None, option("FILE", "Keep the input, as .wav or for a keyboard .mid.", OUTPUT)] = None,
    overwrite: options.Overwrite = False,
    sync: Annotated[str | None, option("clock|mtc", "Send MIDI clock or time code.", DAW)] = None,
    daw: Annotated[str | None, option("NAME|FILE", "Drive reaper, ardour or ableton over OSC.", DAW)] = None,
    daw_address: Annotated[str | None, option("HOST:PORT", "Where it listens, if not as usual.", DAW)] = None,
    cues: Annotated[str | None, option("FILE|markers", "Send messages at places in the score.", DAW)] = None,
    remote: Annotated[str | None, option("[HOST:]PORT", "Take OSC commands; on loopback without a host.", DAW)] = None,
) -> None:
    """Follow a performance, from the microphone or a recording."""
    if sum(source is not None for source in (recording, device, midi_in)) > 1:
        raise ScorefollowError("Name one input: --input, --device or --midi-in.")
    if solo is None and (mute or speakers or accompaniment_out or count_in is not None):
        raise ScorefollowError(
            "An accompaniment needs --solo: name the parts that you play. `scorefollow parts` lists them."
        )
    check_outputs(
        [accompaniment_out, record], [score_path, recording, config, cues, daw, profile], log, overwrite=overwrite
    )
    view = view or view_host is not None or view_port is not None
    score = load_score(score_path, song=song)
    settings = options.settings_from(
        score,
        config,
        soundfont=soundfont,
        instruments=instrument,
        profile=profile,
        key=key,
        tempo=tempo,
        tuning=tuning,
        transpose=transpose,
        jumps=False if no_jumps else None,
        tightness=tightness,
        volume=volume,
        latency=latency,
    )
    solo_parts, home = choose_parts(score, solo), 0.0 if start is None else score.quarter_at(start)
    routing = Routing(
        log=log,
        osc=osc or [],
        midi_out=midi_out,
        sync=sync,
        daw=daw,
        daw_address=daw_address,
        cues=cues,
        remote=remote,
        record=record,
        accompaniment=accompanying(score, solo_parts, choose_parts(score, mute)),
        accompaniment_out=accompaniment_out,
        speakers=speakers,
        count_in=count_in,
    )
    with ExitStack() as stack:
        source = (
            open_recording(recording, channel, raw)
            if recording
            else KeyboardPort(midi_in)
            if midi_in
            else Microphone(device, channel)
        )
        stack.callback(source.close)
        source = Paced(source) if (realtime or view) and not source.live else source
        stage = Stage(stack, routing, score, settings, source)
        model = terminal.prepare_with_progress(score, settings, solo_parts, sound=not source.keyboard)
        follower = Follower(model, settings, source.rate, start, keyboard=source.keyboard)
        session = Session(follower, source, keep_listening=keep_listening or view)
        stack.enter_context(on_stage(session))
        controls = stage.connect(session, model, home)
        bases = f", with bases from {model.synth_name}" if model.synth_name else ""
        terminal.say(f"Following {score.title} from {source.name}{bases}.")
        if view:
            open_stand(stack, session, controls, view_host, view_port)
        if controls.accompanist and source.live and recording != STANDARD_INPUT:
            terminal.start_on_enter(controls.start)
        with terminal.status_line(session):
            session.run()
