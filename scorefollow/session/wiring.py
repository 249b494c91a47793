"""Wiring a follower's events to everything that the user asked for."""

import threading
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

from scorefollow.audio.synth.synth import Synth, choose_synth, open_synth
from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.base.events import Note
from scorefollow.base.storage import writing
from scorefollow.follow.prepare.model import Progress
from scorefollow.io.devices.microphone import Microphone
from scorefollow.io.devices.midi_port import MidiOut
from scorefollow.io.devices.portaudio import JACK_CARD
from scorefollow.io.devices.speakers import Speakers
from scorefollow.io.files.event_log import EventLog
from scorefollow.io.files.recorder import KeyRecorder, WaveRecorder
from scorefollow.io.files.take_file import TakeFile
from scorefollow.io.osc import OscIn, OscOut
from scorefollow.io.source import Source
from scorefollow.perform.accompanist.accompanist import Accompanist
from scorefollow.perform.backing import playback as recording_playback
from scorefollow.perform.backing.accompanist import RecordedAccompanist
from scorefollow.perform.backing.backing import Backing, align_backing
from scorefollow.perform.backing.deck import Deck
from scorefollow.perform.backing.tape import open_tape
from scorefollow.perform.daw.cue_file import load_cues
from scorefollow.perform.daw.cues import CuePlayer
from scorefollow.perform.daw.sync import make_sync
from scorefollow.perform.daw.transport import DawTransport, load_daw_profile
from scorefollow.perform.echo import Echo
from scorefollow.perform.performer import Message, Osc
from scorefollow.session.conductor import Conductor, Desk, LiveConductor
from scorefollow.session.controls import Controls
from scorefollow.session.loop import Loop
from scorefollow.session.loudspeaker import QUIET_AT_SECONDS, Loudspeaker
from scorefollow.session.outputs import Background, OscEvents, Output
from scorefollow.session.plan import Plan
from scorefollow.session.starter import Starter


class Wiring:
    """Opens ports and reads files first, so that a mistake is told before the score is prepared."""

    def __init__(self, stack: ExitStack, plan: Plan, source: Source, progress: Progress) -> None:
        score, settings, outputs = plan.score, plan.settings, plan.request.outputs
        self._stack, self._plan, self._score, self._settings = stack, plan, score, settings
        self._live, self._latency = source.live, source.latency
        self._osc = stack.enter_context(closing(OscOut(outputs.osc))) if outputs.osc else None
        self._port = stack.enter_context(closing(MidiOut(outputs.midi_out))) if outputs.midi_out else None
        self._log: Output | None = None
        self._speakers: Speakers | None = None
        self._sounders: list[Callable[[float, bytes], None]] = []
        self._recording: Backing | None = None
        if backing := plan.request.accompaniment.backing:
            tape = stack.enter_context(closing(open_tape(backing)))
            self._recording = align_backing(tape, backing.name, score, plan.accompanying, progress)
        if plan.accompanying:
            self._open_accompaniment(source)
        self._latency = self._latency if settings.latency is None else settings.latency
        self._lead = source.latency if settings.latency is None else settings.latency  # for receivers that sound apart
        self._desks: list[Desk] = []
        if outputs.sync:
            self._need_port("--sync")
            self._desks.append((make_sync(outputs.sync, score.tempo_map, self._lead), self._send))
        if outputs.cues:
            self._open_cues(outputs.cues)
        if outputs.daw:
            self._open_daw(outputs.daw)
        if self._port and not (self._port_accompanies or outputs.sync or outputs.cues):
            self._desks.append((Echo(), self._send))

    def connect(self, loop: Loop) -> Controls:
        stack, plan, outputs = self._stack, self._plan, self._plan.request.outputs
        count_in, model = plan.request.accompaniment.count_in, loop.follower.model
        if outputs.log:
            stack.enter_context(writing(outputs.log))
            file = EventLog(outputs.log)
            awaited = outputs.log == "-" or not Path(outputs.log).is_file()  # by a program at a pipe's other end
            log = Background(file.name, file.write, file.close, prompt=awaited) if self._live else file
            stack.callback(log.close)
            self._log = log
        if outputs.record:
            self._open_record(loop, outputs.record)
        if port := self._port:
            loop.on_return = lambda: threading.Thread(target=_reopen, args=(port,), name="reopen", daemon=True).start()
        accompanist = None
        if plan.accompanying:
            make = partial(RecordedAccompanist, self._recording) if self._recording else Accompanist
            accompanist = make(
                self._score, model.timeline, plan.accompanying, self._settings, self._latency, loop.follower.soloist
            )
            self._sounders.append(loop.follower.own_sound.send)
            self._desks.insert(0, (accompanist, self._sound))
            loop.busy = lambda: accompanist.busy
        live = self._live and self._desks
        conductor = LiveConductor(self._desks, loop.clock.now) if live else Conductor(self._desks)
        stack.callback(conductor.close)
        loop.conductor = conductor if self._desks else None
        loop.outputs = [output for output in (self._osc and OscEvents(self._osc), self._log) if output]
        loop.outputs += outputs.listeners
        starter = Starter(plan, loop, conductor, accompanist)
        loop.on_position = starter.observe
        if self._speakers and isinstance(loop.source, Microphone) and self._settings.echo == "cancel":
            timed = accompanist if self._settings.latency is None else None
            loop.before_block = Loudspeaker(self._speakers, loop.follower, timed).before_block
            starter.not_before = QUIET_AT_SECONDS
        controls = Controls(plan, loop, starter, accompanist)
        if outputs.remote:
            stack.enter_context(closing(OscIn(outputs.remote, controls.obey)))
        if (count_in is not None or plan.loop) and not plan.tapped:
            controls.start()
        return controls

    @property
    def _port_accompanies(self) -> bool:
        return bool(self._port and self._plan.accompanying and not self._recording)

    def _open_record(self, loop: Loop, path: Path) -> None:
        file = KeyRecorder(path) if loop.source.keyboard else WaveRecorder(path, loop.source.rate)
        recorder = Background(str(path), file.write, file.close) if self._live else file
        self._stack.enter_context(writing(path))
        self._stack.callback(recorder.close)
        loop.record = recorder.write

    def _need_port(self, what: str) -> None:
        if not self._port:
            raise ScorefollowError(f"{what} needs a MIDI port: add --midi-out. `scorefollow devices` lists them.")

    def _soundfont(self) -> Path | None:
        return choose_synth(self._settings.synth, self._settings.soundfont, audible=True)

    def _open_synth(self, rate: int) -> Synth:
        return Deck(self._recording.tape, rate) if self._recording else open_synth(rate, self._soundfont(), reverb=True)

    def _open_speakers(self, device: str | None, source: Source | None = None) -> Speakers:
        """Who listens through JACK is played to through it. The default would lead there by a bridge, and later."""
        if device is None and isinstance(source, Microphone) and source.lasting_name == JACK_CARD:
            with suppress(ScorefollowError):  # the card may have no outputs
                return self._open_speakers(JACK_CARD)
        buffer_ms = self._plan.request.input.buffer
        if self._recording:
            return Speakers(device, self._recording.tape.path, buffer_ms, module=recording_playback.__name__)
        return Speakers(device, self._soundfont(), buffer_ms)

    def _open_accompaniment(self, source: Source) -> None:
        wanted, stack = self._plan.request.accompaniment, self._stack
        if self._port_accompanies:
            self._sounders.append(self._send)
        if wanted.accompaniment_out:
            take = stack.enter_context(closing(TakeFile(wanted.accompaniment_out, self._open_synth)))
            self._sounders.append(take.send)
        if source.live and (wanted.speakers or not self._port_accompanies):
            try:
                speakers = stack.enter_context(closing(self._open_speakers(wanted.speakers, source)))
            except ScorefollowError as error:
                if wanted.speakers or not (self._plan.request.outputs.log or wanted.accompaniment_out):
                    raise
                warnings.warn(f"The accompaniment will not be heard. {error}", ScorefollowWarning, 1)
            else:
                self._speakers = speakers
                self._sounders.append(lambda _, message: speakers.send(message))
                self._latency += speakers.latency

    def _open_cues(self, name: str) -> None:
        cues = load_cues(name, self._score)
        messages = [message for cue in cues for message in cue.messages]
        if any(isinstance(message, bytes) for message in messages):
            self._need_port("A MIDI cue")
        if not self._osc and any(isinstance(message, Osc) for message in messages):
            raise ScorefollowError("An OSC cue needs a receiver: add --osc HOST:PORT.")
        self._desks.append((CuePlayer(cues), self._send))

    def _open_daw(self, name: str) -> None:
        profile = load_daw_profile(name)
        daw = self._stack.enter_context(closing(OscOut([self._plan.request.outputs.daw_address or str(profile.port)])))
        if profile.warning:
            warnings.warn(profile.warning, ScorefollowWarning, 1)
        self._desks.append((DawTransport(profile, self._score.tempo_map, self._lead), partial(self._send, osc=daw)))

    def _send(self, time: float, message: Message, osc: OscOut | None = None) -> None:
        if isinstance(message, bytes) and self._port:
            self._port.send(message)
        elif isinstance(message, Osc) and (osc := osc or self._osc):
            osc.send(*message)

    def _sound(self, time: float, message: Message) -> None:
        if isinstance(message, bytes):
            for sounder in self._sounders:
                sounder(time, message)
        elif isinstance(message, Note) and self._log:
            self._log.write([message])


def _reopen(port: MidiOut) -> None:
    """Whatever took the microphone away may have taken the port too, and its receiver returns later."""
    for tries_left in reversed(range(20)):
        try:
            port.reopen()
            break
        except ScorefollowError as error:
            if not tries_left:
                warnings.warn(str(error), ScorefollowWarning, 1)
            time.sleep(0.5)
