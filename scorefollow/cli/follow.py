"""`scorefollow follow`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

from typer import Option

from scorefollow.app.conductor import Conductor, Desk, LiveConductor
from scorefollow.app.outputs import Background, OscEvents, Output
from scorefollow.app.session import Session, on_stage
from scorefollow.cli import options, terminal
from scorefollow.cli.options import FOLLOWING, INPUT, OUTPUT
from scorefollow.errors import ScorefollowError
from scorefollow.follow.follower import Follower
from scorefollow.io.audio_file import AudioFile
from scorefollow.io.event_log import EventLog
from scorefollow.io.microphone import Microphone
from scorefollow.io.midi_port import MidiOut
from scorefollow.io.osc import OscOut
from scorefollow.io.paced import Paced
from scorefollow.io.source import Source
from scorefollow.perform.echo import Echo
from scorefollow.score.load import load_score
from scorefollow.storage import writing


def follow(
    score_path: options.ScorePath,
    recording: Annotated[
        Path | None, Option("--input", metavar="FILE", help="Follow a recording.", rich_help_panel=INPUT)
    ] = None,
    device: Annotated[
        str | None, Option(metavar="NAME", help="The input's index, or part of its name.", rich_help_panel=INPUT)
    ] = None,
    channel: options.Channel = None,
    realtime: Annotated[
        bool, Option("--realtime", help="Read the recording at the speed of the music.", rich_help_panel=INPUT)
    ] = False,
    start: Annotated[
        int | None, Option(metavar="MEASURE", help="Wait for the player at this bar.", rich_help_panel=FOLLOWING)
    ] = None,
    tuning: options.Tuning = None,
    transpose: options.Transpose = None,
    no_jumps: Annotated[
        bool, Option("--no-jumps", help="Never leap to another place: for concerts.", rich_help_panel=FOLLOWING)
    ] = False,
    keep_listening: Annotated[
        bool, Option("--keep-listening", help="Go on after the last note: for practice.", rich_help_panel=FOLLOWING)
    ] = False,
    config: options.Config = "default",
    soundfont: options.Soundfont = None,
    log: options.Log = None,
    osc: Annotated[
        list[str] | None, Option(metavar="HOST:PORT", help="Send events as OSC; repeatable.", rich_help_panel=OUTPUT)
    ] = None,
    midi_out: Annotated[
        str | None, Option(metavar="PORT", help="A MIDI port, or 'virtual' to make one.", rich_help_panel=OUTPUT)
    ] = None,
) -> None:
    """Follow a performance, from the microphone or a recording."""
    if recording and device:
        raise ScorefollowError("Name one input: --input or --device.")
    score, jumps = load_score(score_path), False if no_jumps else None
    settings = options.settings_from(config, soundfont=soundfont, tuning=tuning, transpose=transpose, jumps=jumps)
    with ExitStack() as stack:
        source: Source = AudioFile(recording, channel) if recording else Microphone(device, channel)
        stack.callback(source.close)
        source = Paced(source) if realtime and not source.live else source
        outputs: list[Output] = [stack.enter_context(closing(OscEvents(OscOut(osc))))] if osc else []
        desks: list[Desk] = []
        if midi_out:
            port = stack.enter_context(closing(MidiOut(midi_out)))
            desks.append((Echo(), lambda _, message: port.send(message) if isinstance(message, bytes) else None))
        model = terminal.prepare_with_progress(score, settings)
        session = Session(Follower(model, settings, source.rate, start), source, keep_listening=keep_listening)
        stack.enter_context(on_stage(session))
        if log:
            stack.enter_context(writing(log))
            file = EventLog(log)
            writer: Output = Background(file.name, file.write, file.close) if source.live else file
            outputs.append(stack.enter_context(closing(writer)))
        if desks:
            conductor = LiveConductor(desks, session.clock.now) if source.live else Conductor(desks)
            outputs.insert(0, stack.enter_context(closing(conductor)))
        session.outputs = outputs
        terminal.say(f"Following {score.title} from {source.name}, with bases from {model.synth_name}.")
        with terminal.status_line(session):
            session.run()
