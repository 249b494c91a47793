"""MIDI clock, time code, OSC transports and cues, driven by the real follower."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import OscListener, of, play, spliced, tune
from receivers import decode_clock, decode_time_code

from scorefollow import Position, ScorefollowError, build_follower, build_player
from scorefollow.cli import main
from scorefollow.perform.daw.cue_file import load_cues
from scorefollow.perform.daw.cues import CuePlayer
from scorefollow.perform.daw.sync import TimeCode
from scorefollow.perform.daw.transport import DawTransport, load_daw_profile
from scorefollow.perform.performer import Osc
from scorefollow.score.score import Marker, TempoMap
from scorefollow.session.conductor import Conductor
from scorefollow.session.demo import RATE


@pytest.fixture(scope="module")
def practice():
    """A follower, and its events for a take with a held note and a jump back."""
    follower = build_follower(tune(), RATE)
    return follower, follower.process(spliced(play(tune(), speed=0.9, holds={16: 1.2}), (0, 30), (8, 40)).samples)


def place(events, times):
    clock, quarters = np.array([(p.time, p.quarter) for p in of(events, "position")]).T
    return quarters[np.searchsorted(clock, times + 1e-9) - 1]


def conduct(performer, events):
    sent = []
    conductor = Conductor([(performer, lambda time, message: sent.append((time, message)))])
    conductor.write(events)
    conductor.close()
    return sent


def test_the_clock_is_locked_to_the_follower(practice):
    follower, events = practice
    player = build_player(follower, sync="clock")
    messages = player.process(events) + player.stop()
    times, quarters = decode_clock(messages).T
    assert messages[0][1] == b"\xfa"
    assert abs(quarters - place(events, times)).max() <= 0.25
    assert np.median(abs(quarters - place(events, times))) < 0.03
    assert len(times) > 24 * 55
    steady = np.isclose(np.diff(quarters), 1 / 24)
    assert np.diff(times)[steady].min() > 0.3 * 60 / 108 / 24
    assert 2 <= sum(message == b"\xfc" for _, message in messages) <= 8


def test_the_time_code_is_locked_to_the_follower(practice):
    follower, events = practice
    times, seconds = decode_time_code(build_player(follower, sync="mtc").process(events)).T
    assert abs(2 * seconds - place(events, times)).max() <= 0.25
    assert len(times) > 330


def test_time_code_spells_hours_and_minutes():
    events = [Position(n / 100, 2 * (3599.04 + n / 100), 1, 1, 120, 1, "following") for n in range(200)]
    sent = conduct(TimeCode(TempoMap()), events)
    assert sent[0][1] == bytes.fromhex("f07f7f0101 20 3b 3b 01 f7")
    assert decode_time_code(sent)[-1, 1] == pytest.approx(3600.9, abs=0.1)


@pytest.mark.parametrize("name", ["reaper", "ardour", "ableton"])
def test_a_daw_that_obeys_its_profile_stays_with_the_player(practice, name):
    profile, (_, events) = load_daw_profile(name), practice
    locate_scale, speed_scale = {"reaper": (2, 2), "ardour": (2 / 48000, 2), "ableton": (1, 1 / 60)}[name]
    quarter, speed, running, last, errors = 0.0, 0.0, False, 0.0, []
    for time, (address, arguments) in conduct(DawTransport(profile, tune().tempo_map), events):
        quarter, last = quarter + running * speed * (time - last), time
        if address == profile.locate[0].address:
            quarter = arguments[0] * locate_scale
        elif address == profile.speed[0].address:
            speed = arguments[0] * speed_scale
            errors.append(quarter - place(events, time))
        else:
            assert running != (address == profile.start[0].address)
            running = not running
    assert not running
    assert np.percentile(np.abs(errors), 90) < 0.25


def test_a_users_profile_over_a_real_socket(files, tmp_path):
    (tmp_path / "mine.toml").write_text('preset = "reaper"\nstart = [["/a", 1], ["/b", "go", "{quarter}"]]')
    with OscListener() as daw:
        words = ["--daw", tmp_path / "mine.toml", "--daw-address", daw.target, "--input", files / "short.wav"]
        assert main(["follow", str(files / "score.mid"), *map(str, words)]) == 0
    assert [address for address, _ in daw.messages[:4]] == ["/time", "/a", "/b", "/playrate/raw"]
    assert daw.at("/b")[0] == ["go", pytest.approx(0, abs=0.3)]
    assert daw.messages[-1] == ("/stop", [])


CUES = """
[[cue]]
bar = 2
beat = 3
lead = 0.5
osc = ["/page", 2]
[[cue]]
bar = 5
midi = [0xC0, 5]
[[cue]]
bar = 6
midi = [0xC0, 6]
[[cue]]
bar = 6
skipped = "drop"
osc = ["/bang"]
[[cue]]
marker = "b"
skipped = "send"
osc = ["/count"]
"""


def walk(*spans):
    quarters = np.concatenate([np.arange(first, last, 0.02) for first, last in spans])
    return [Position(n / 100, quarter, 1, 1, 120, 1, "following") for n, quarter in enumerate(quarters)]


def cue_player(tmp_path, text=CUES):
    (tmp_path / "cues.toml").write_text(text)
    return CuePlayer(load_cues(str(tmp_path / "cues.toml"), replace(tune(), markers=(Marker(24.0, "B"),))))


def test_cues_are_sent_once_and_ahead_by_their_lead(tmp_path):
    sent = conduct(cue_player(tmp_path), walk((0, 16.2), (15.9, 30)))
    assert [m for _, m in sent] == [Osc("/page", (2,)), b"\xc0\5", b"\xc0\6", Osc("/bang"), Osc("/count")]
    assert [time for time, _ in sent[:2]] == pytest.approx([2.5, 8], abs=0.011)


def test_cues_that_were_jumped_over(tmp_path):
    sent = conduct(cue_player(tmp_path), walk((0, 8), (32, 34), (17, 21)))
    assert [m for _, m in sent][1:] == [Osc("/count"), b"\xc0\6", b"\xc0\5", b"\xc0\6", Osc("/bang")]


def test_markers_as_cues():
    score = replace(tune(), markers=(Marker(0.0, "Intro"), Marker(4.0, "/light 3 0.5 red")))
    sent = [message for _, message in conduct(CuePlayer(load_cues("markers", score)), walk((0, 5)))]
    assert sent == [Osc("/scorefollow/cue", ("Intro",)), Osc("/light", (3, 0.5, "red"))]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('bar = 99\nosc = ["/a"]', "cue 1: bar cannot be 99. It must be from 1 to 16"),
        ('bar = 1\nbeat = 5\nosc = ["/a"]', "has 4 beats"),
        ("bar = 1\nmidi = [0x90, 200, 1]", "midi cannot be"),
        ('bar = 1\nosc = ["a"]', "osc cannot be"),
        ("bar = 1", "sends nothing"),
        ('marker = "Z"\nosc = ["/a"]', "The markers are: 'B'"),
        ("barr = 1", "unknown key 'barr'. The keys are bar,"),
    ],
)
def test_a_bad_cue_is_named(tmp_path, text, said):
    with pytest.raises(ScorefollowError, match=said):
        cue_player(tmp_path, f"[[cue]]\n{text}")
