"""The real live path: PortAudio and RtMidi on a JACK server."""

import signal
import subprocess

import numpy as np
import pytest
import soundfile
from helpers import COMMAND, OscListener, make_score, read_log, stuck_notes, wait_for, write_midi

from scorefollow.session import demo as demo
from scorefollow.session.listening import InputClock


def test_microphone_to_midi_osc_and_log(rig, files, performance, tmp_path):
    with OscListener() as osc:
        outputs = ["--osc", osc.target, "--midi-out", "rig:in", "--log", tmp_path / "log"]
        follower = rig.follow(files / "score.mid", "--device", "system", "--channel", 1, *outputs)
        rig.play(performance.samples, demo.RATE)
        rig.wait_until(6)
        follower.send_signal(signal.SIGINT)
        assert follower.wait(10) == 0
    played = performance.quarters[performance.times < 5.5].tolist()
    assert [onset[0] for onset in osc.at("/scorefollow/onset")][: len(played)] == played
    assert [onset["quarter"] for onset in read_log(tmp_path / "log", "onset")][: len(played)] == played
    for status in (0x90, 0x91):  # followed, predicted
        assert [data[1] for _, data in rig.midi if data[0] == status][-40:].count(76) >= 1
    assert not stuck_notes(data for _, data in rig.midi)


def test_a_live_run_finishes_by_itself(tmp_path):
    score = make_score([(n / 2, 0.5, pitch) for n, pitch in enumerate([60, 64, 67, 72])])
    soundfile.write(tmp_path / "take.wav", np.pad(demo.perform(score)[0].samples, (0, 600 * demo.RATE)), demo.RATE)
    words = ["follow", write_midi(tmp_path / "s.mid", score), "--input", tmp_path / "take.wav", "--realtime"]
    subprocess.run([*COMMAND, *words, "--log", tmp_path / "log"], check=True, timeout=120)
    last = read_log(tmp_path / "log", "position")[-1]
    assert last["state"] == "finished"
    assert last["time"] < 10


def test_a_virtual_port(rig, files):
    rig.follow(files / "score.mid", "--device", "system", "--midi-out", "virtual:cues")
    assert wait_for(lambda: rig.client.get_ports("cues", is_midi=True), "the port")[0].name == "scorefollow:cues"


@pytest.mark.parametrize(
    ("words", "listed"), [("--device tuba", "system"), ("--device system --midi-out tuba", "rig:in")]
)
def test_a_wrong_name_lists_what_exists(rig, files, words, listed):
    follower = rig.follow(files / "score.mid", *words.split())
    assert follower.wait(60) == 1
    [line] = follower.stderr.readlines()
    assert listed in line
    assert listed in subprocess.run([*COMMAND, "devices"], capture_output=True, text=True).stdout


def test_the_clock_trusts_the_promptest_recent_block(monkeypatch):
    clock = InputClock()
    monkeypatch.setattr("time.perf_counter", lambda: 110.0)
    for seconds, arrived in [(1.0, 101.0), (1.1, 101.2)]:
        clock.observe(seconds, arrived)
    assert clock.now() == 10
    clock.observe(3.0, 103.5)
    assert clock.now() == 9.5
