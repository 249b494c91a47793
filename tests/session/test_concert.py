"""What may go wrong on stage."""

import os
import subprocess
import time
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from helpers import COMMAND, play, read_log, run_through, stuck_notes, told, tune, wait_for, write_midi

from scorefollow import build_follower
from scorefollow.base import midi
from scorefollow.cli import main
from scorefollow.io.source import Block, Source
from scorefollow.perform.echo import Echo
from scorefollow.session.demo import RATE
from scorefollow.session.listening import Listening
from scorefollow.session.outputs import Collected


def latest(log, kind):
    return read_log(log, kind)[-1] if log.exists() and read_log(log, kind) else {}


def test_carries_on_when_the_sound_server_returns(rig, tmp_path):
    performance, log = play(tune(), parts=[0], program=71), tmp_path / "log"
    words = ["--device", "system", "--solo", 1, "--midi-out", "rig:in", "--log", log, "--no-jumps"]
    follower = rig.follow(write_midi(tmp_path / "duo.mid", tune()), *words)
    rig.play(performance.samples[: 5 * RATE - 500], RATE)
    rig.wait_until(5)
    rig.stop_server()
    wait_for(lambda: latest(log, "position")["state"] == "paused", "the pause")
    rig.start_server()
    rig.midi.clear()
    rig.play(np.append(np.zeros(2 * RATE), performance.samples[5 * RATE - 500 :]), RATE)
    rig.wait_until(6.2)
    follower.terminate()
    assert follower.wait(15) == 0
    assert {9, 10, 11, 12, 13, 14} <= {note["quarter"] for note in read_log(log, "note")}
    assert sum(data[0] == 0x90 for _, data in rig.midi) >= 5
    assert not stuck_notes(data for _, data in rig.midi)
    said = follower.stderr.read()
    assert "has vanished" in said
    assert "is back" in said


def test_a_killed_run_replays_to_the_same_events(rig, files, performance, tmp_path):
    log, take = tmp_path / "log", tmp_path / "take.wav"
    follower = rig.follow(files / "score.mid", "--device", "system", "--log", log, "--record", take)
    rig.play(performance.samples, RATE)
    rig.wait_until(4)
    follower.kill()
    follower.wait()
    assert main(["follow", str(files / "score.mid"), "--input", str(take), "--log", str(tmp_path / "again")]) == 0
    live, again = read_log(log), read_log(tmp_path / "again")
    count = min(len(live), len(again))
    assert count > 350
    assert live[:count] == again[:count]
    assert soundfile.info(take).duration > 3.5


def test_a_keyboard_on_a_real_port(rig, tmp_path):
    log = tmp_path / "log"
    follower = rig.follow(write_midi(tmp_path / "s.mid", tune()), "--midi-in", "rig:keys", "--log", log)
    wait_for(lambda: latest(log, "position"), "the follower")
    for note in tune().notes[:20]:
        rig.send(0.3 + note.quarter / 2, midi.note_on(0, note.pitch, 90))
        rig.send(0.29 + note.end / 2, midi.note_off(0, note.pitch))
    wait_for(lambda: latest(log, "onset").get("quarter", 0) >= 6, "the keys")
    follower.terminate()
    assert follower.wait(10) == 0
    assert [onset["quarter"] for onset in read_log(log, "onset")][:8] == sorted({n.quarter for n in tune().notes})[:8]


def test_the_doctor_finds_a_dead_microphone(rig):
    done = subprocess.run([*COMMAND, "doctor", "--device", "system"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "FAULT  Microphone: system gives only zeros: unmute" in done.stdout
    assert "rig:in" in done.stdout


class Given(Source):
    name, rate, live = "the microphone", RATE, True

    def __init__(self, blocks=()):
        self._blocks = blocks

    def blocks(self):
        yield from self._blocks

    def close(self):
        pass


@pytest.mark.parametrize(("level", "said"), [(0, "only zeros"), (1, "clips")])
def test_a_dead_or_clipping_microphone_has_a_notice_until_it_is_mended(level, said):
    def block(level):
        return Block(np.full((RATE // 100, 1), level, np.float32), 0.0)

    listening = Listening(Given([block(level)] * 1000 + [block(0.1)] * 2500))
    for _ in range(1000):
        listening.read()
    assert [said in notice.text for notice in listening.notices] == [True]
    while listening.read():
        pass
    assert not listening.notices


def test_a_backlog_is_followed_but_not_played_to_and_overruns_are_reported(minuet, performance, monkeypatch):
    def blocks():
        for second in range(8):
            yield Block(
                performance.samples[second * RATE :][:RATE, None], time.perf_counter() + (-9 if second < 5 else 9)
            )

    heard, events, source = [], Collected(), Given(blocks())
    source.overruns = 2
    monkeypatch.setattr("scorefollow.session.setup.MidiOut", lambda _: Mock(notice=None))
    monkeypatch.setattr(Echo, "hear", lambda _, event: heard.append(event.time))
    status = run_through(minuet, source=source, midi_out="port", listeners=[events])
    assert events == build_follower(minuet, RATE).process(performance.samples[: 8 * RATE])
    assert 5 <= min(heard) < 5.1
    assert (status.overruns, told(status)) == (
        2,
        "the microphone has lost samples. Close other programs, or try --buffer 20.",
    )


@pytest.mark.parametrize("log", ["/dev/full", "-"])
def test_a_full_disk_or_closed_pipe_does_not_stop_the_music(files, performance, tmp_path, log):
    soundfile.write(tmp_path / "take.wav", performance.samples[: 3 * RATE], RATE)
    words = [files / "score.mid", "--input", tmp_path / "take.wav", "--realtime", "--log", log]
    read, write = os.pipe()
    os.close(read)
    words += ["--record", tmp_path / "kept.wav"]
    done = subprocess.run([*COMMAND, "follow", *words], stdout=write, stderr=subprocess.PIPE, text=True)
    os.close(write)
    assert (done.returncode, done.stderr.count("Stopped writing")) == (0, 1)
    assert soundfile.info(tmp_path / "kept.wav").duration == 3
