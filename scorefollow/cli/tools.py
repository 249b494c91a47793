"""The small commands."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument

from scorefollow.app import demo as piece
from scorefollow.app.accuracy import live_errors, share_within
from scorefollow.app.mirex import result_lines
from scorefollow.app.outputs import Collected
from scorefollow.app.session import Session
from scorefollow.cli import options, terminal
from scorefollow.errors import ScorefollowError
from scorefollow.events import Event, Position
from scorefollow.follow.follower import Follower
from scorefollow.io import midi_port, portaudio
from scorefollow.io.event_log import EventLog
from scorefollow.io.recordings import open_recording
from scorefollow.score.load import load_score
from scorefollow.score.parts import choose_parts
from scorefollow.storage import check_outputs, writing


def prepare(
    score_path: options.ScorePath,
    config: options.Config = None,
    soundfont: options.Soundfont = None,
    solo: options.Solo = None,
    song: options.Song = None,
) -> None:
    """Learn a score's sound ahead of time, so that following starts at once."""
    score = load_score(score_path, song=song)
    settings = options.settings_from(score, config, soundfont=soundfont)
    model = terminal.prepare_with_progress(score, settings, choose_parts(score, solo))
    Follower(model, settings, 48_000)  # compiles the kernels, which are cached too
    onsets, states = len(model.timeline.onset_quarter), len(model.timeline.states)
    print(
        f"Prepared {score.title}: {onsets} onsets, {states} states{model.synth_name and ', with '}{model.synth_name}."
    )


def parts(score_path: options.ScorePath) -> None:
    """List a score's parts, for --solo and --mute."""
    score = load_score(score_path)
    counts = Counter(note.part for note in score.notes)
    for index, part in enumerate(score.parts):
        print(f"{index + 1}  {part.name}  ({counts[index]} notes)")


def mirex(
    audio: Annotated[Path, Argument(help="The performance.")],
    score_path: options.ScorePath,
    result: Annotated[Path, Argument(help="The result file to write.")],
    log: Annotated[str | None, Argument(help="An event log to write as well.")] = None,
    config: options.Config = None,
    soundfont: options.Soundfont = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Follow a recording and write the result file of the MIREX score following task."""
    check_outputs([result], [audio, score_path, config], log, overwrite=overwrite)
    score = load_score(score_path)
    settings = options.settings_from(score, config, soundfont=soundfont)
    with closing(open_recording(audio)) as source:
        model = terminal.prepare_with_progress(score, settings)
        session, events = Session(Follower(model, settings, source.rate, keyboard=source.keyboard), source), Collected()
        session.outputs.append(events)
        session.run()
    with writing(result):
        result.write_text("".join(result_lines(model, events)))
    if log:
        with writing(log), closing(EventLog(log)) as file:
            file.write(events)


def demo(config: options.Config = None) -> None:
    """Follow a synthesized performance and print the accuracy. Needs no files and no devices."""
    score = piece.minuet()
    settings = options.settings_from(score, config)
    model = terminal.prepare_with_progress(score, settings)
    performance = piece.perform(score)
    print(f"Petzold's {score.title}: the score says piano, and is learned with {model.synth_name}.")
    print("The performance is synthesized, on clarinet and guitar, with rubato.", flush=True)
    events: list[Event] = Follower(model, settings, piece.RATE).process(performance.samples)
    for now in [event for event in events if isinstance(event, Position)][50::300]:
        print(f"  {now.time:5.1f} s  bar {now.measure:2}  beat {now.beat:.1f}  tempo {now.tempo:3.0f}  {now.state}")
    errors = live_errors(events, performance.times, performance.quarters)
    shares = ", ".join(f"{share_within(errors, ms / 1000):.0f} % within {ms} ms" for ms in (50, 100, 300))
    print(f"Of {len(errors)} onsets, the position reached {shares}.")
    print(f"Median error: {1000 * np.median(np.abs(errors)):.0f} ms.")


def devices() -> None:
    """List sound devices and MIDI ports."""
    listings: dict[str, Callable[[], list[str]]] = {
        "Sound inputs (--device)": lambda: _sound_devices("input"),
        "Sound outputs (--speakers)": lambda: _sound_devices("output"),
        "MIDI inputs (--midi-in)": lambda: _ports("MidiIn"),
        "MIDI outputs (--midi-out)": lambda: _ports("MidiOut"),
    }
    for title, listing in listings.items():
        try:
            lines = listing() or ["none"]
        except ScorefollowError as error:
            lines = [str(error)]
        print(title, *lines, sep="\n  ")


def _sound_devices(direction: portaudio.Direction) -> list[str]:
    channels = f"max_{direction}_channels"
    return [
        f"{index}  {device['name']}  ({device[channels]} channels, {device['default_samplerate']:.0f} Hz)"
        for index, device in portaudio.devices(direction).items()
    ]


def _ports(kind: midi_port.Kind) -> list[str]:
    return [f"{index}  {name}" for index, name in enumerate(midi_port.port_names(kind))]
