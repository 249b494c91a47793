"""Accompaniment, clock and remote control on a JACK server."""

import signal
import socket
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from helpers import OscListener, free_port, play, read_log, stuck_notes, tune, wait_for, write_midi
from pythonosc.udp_client import SimpleUDPClient
from receivers import decode_clock, decode_time_code

from scorefollow.session.demo import RATE


@pytest.fixture(scope="module")
def duo(tmp_path_factory):
    return write_midi(tmp_path_factory.mktemp("duo") / "duo.mid", tune()), play(tune(), parts=[0], program=71)


@pytest.mark.parametrize(("sync", "ending"), [("clock", signal.SIGTERM), ("mtc", signal.SIGINT)])
def test_sync_and_accompaniment_on_a_real_port(rig, duo, sync, ending):
    score, performance = duo
    with OscListener(lambda: rig.seconds) as osc:
        outputs = ["--midi-out", "rig:in", "--sync", sync, "--osc", osc.target]
        follower = rig.follow(score, "--device", "system", "--solo", 1, *outputs)
        rig.play(performance.samples, RATE)
        rig.wait_until(7.2)
        follower.send_signal(ending)
        assert follower.wait(10) == 0
    times, places = (decode_clock if sync == "clock" else decode_time_code)(rig.midi).T
    said = np.array([(t, m[1][0]) for t, m in zip(osc.times, osc.messages, strict=True) if m[0].endswith("position")])
    said = said[np.argmin(said[:, 0]) :]  # the rig's clock began again with the audio
    errors = places * (1 if sync == "clock" else 2) - np.interp(times, *said.T)
    assert times[-1] - times[0] > 5
    assert np.percentile(abs(errors), 95) < 0.25  # the rest allows for a busy machine's missed cycles
    bass = [note.pitch for note in tune().notes if note.part == 1]
    assert [data[1] for _, data in rig.midi if data[0] == 0x90][:10] == bass[:10]
    assert not stuck_notes(data for _, data in rig.midi)


def test_it_plays_from_a_loudspeaker_that_is_louder_than_the_soloist(rig, duo, tmp_path):
    """And stops when the soloist does, at quarter 12. It plays through JACK unasked, since it listens through it."""
    score, performance = duo
    follower = rig.follow(score, "--device", "system", "--solo", 1, "--log", tmp_path / "log")
    rig.play(0.05 * np.r_[np.zeros(3 * RATE), performance.samples[: int(6.9 * RATE)]], RATE)
    assert rig.client.get_all_connections("system:playback_1")[0].name.startswith("PortAudio")
    rig.listen()
    rig.bleed = 1.0
    rig.wait_until(12.5)
    follower.terminate()
    assert follower.wait(10) == 0
    assert rig.loudest > 2 * 0.05 * abs(performance.samples).max()
    quarters = [note["quarter"] for note in read_log(tmp_path / "log", "note")]
    assert quarters in (list(range(12)), list(range(13)))


def test_a_loudspeaker_that_vanishes_is_told_and_reopened(rig, duo, tmp_path):
    soundfile.write(tmp_path / "take.wav", np.tile(duo[1].samples, 4), RATE)
    follower = rig.follow(duo[0], "--input", tmp_path / "take.wav", "--realtime", "--solo", 1, "--speakers", "system")

    def sounds():
        wait_for(lambda: rig.client.get_all_connections("system:playback_1"), "the follower's output")
        rig.listen()
        return wait_for(lambda: rig.loudest > 0.01, "the accompaniment")

    assert sounds()
    rig.stop_server()
    assert any("loudspeaker system has vanished" in line for line in follower.stderr)
    rig.start_server()
    assert any("loudspeaker system is back" in line for line in follower.stderr)
    assert sounds()
    follower.terminate()
    assert follower.wait(10) == 0


def test_remote_control(rig, duo, tmp_path):
    port, log = free_port(), tmp_path / "log"
    rig.follow(duo[0], "--device", "system", "--solo", 1, "--midi-out", "rig:in", "--remote", port, "--log", log)
    rig.play(np.zeros(RATE), RATE)

    def waits_at(measure):
        return wait_for(lambda: [p["measure"] for p in read_log(log, "position")][-1:] == [measure], "the bar")

    remote = SimpleUDPClient("127.0.0.1", port)
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.sendto(b"not OSC", ("127.0.0.1", port))
    for bar in ("five", 999, 5):
        remote.send_message("/scorefollow/goto", bar)
    assert waits_at(5)
    remote.send_message("/scorefollow/reset", [])
    assert waits_at(1)


def test_stop_silences_an_introduction_that_start_began(rig, tmp_path):
    score = replace(tune(), notes=tuple(note for note in tune().notes if note.part or note.quarter >= 60))
    port = free_port()
    words = ["--device", "system", "--solo", 1, "--midi-out", "rig:in", "--remote", f"127.0.0.1:{port}"]
    rig.follow(write_midi(tmp_path / "duo.mid", score), *words)
    rig.play(np.zeros(RATE), RATE)
    rig.wait_until(0.5)
    assert not rig.midi
    remote = SimpleUDPClient("127.0.0.1", port)
    remote.send_message("/scorefollow/start", [])
    wait_for(lambda: sum(data[0] == 0x90 for _, data in rig.midi) >= 2, "the introduction")
    remote.send_message("/scorefollow/stop", 1.0)
    rig.wait_until(rig.seconds + 0.5)
    count = len(rig.midi)
    rig.wait_until(rig.seconds + 1)
    assert len(rig.midi) == count
    assert not stuck_notes(data for _, data in rig.midi)
