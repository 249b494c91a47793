import numpy as np
import pytest
import soundfile
import soxr
from helpers import live, of, truth
from hypothesis import given, settings
from hypothesis import strategies as st

import scorefollow
from scorefollow import build_follower, load_score, load_settings
from scorefollow.session.demo import RATE, Performance

PRESETS = ["default", "rvc4", "rvc5", "rvc6"]


def test_the_public_names():
    assert all(getattr(scorefollow, name).__doc__ for name in scorefollow.__all__)


@pytest.mark.parametrize("preset", PRESETS)
def test_waits_follows_and_finishes(minuet, performance, preset):
    events = build_follower(minuet, RATE, settings=preset).process(performance.samples)
    positions = of(events, "position")
    assert all(p.state == "waiting" and p.quarter < 0 for p in positions if p.time < performance.times[0] - 0.03)
    assert positions[-1].state == "finished"
    assert live(events, performance, 300) >= 90
    assert [onset.quarter for onset in of(events, "onset")] == performance.quarters.tolist()


@pytest.mark.parametrize("preset", ["default", "rvc4"])
@settings(max_examples=4)
@given(cuts=st.lists(st.integers(0, 4 * RATE), min_size=1, max_size=300), stereo=st.booleans())
def test_block_size_and_the_future_change_nothing(minuet, performance, preset, cuts, stereo):
    samples = performance.samples[: 5 * RATE]
    samples = np.stack([samples, -0.5 * samples], axis=1) if stereo else samples
    follower = build_follower(minuet, RATE, settings=preset)
    whole = follower.process(samples)
    follower.reset()
    pieces = [event for block in np.split(samples, sorted(cuts))[:-1] for event in follower.process(block)]
    assert pieces == [event for event in whole if event.time <= max(cuts) / RATE]


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 192000])
def test_any_rate(minuet, performance, rate):
    samples = soxr.resample(performance.samples, RATE, rate)
    events = build_follower(minuet, rate).process(samples)
    assert live(events, performance, 300) >= 90
    assert events[-1].time == pytest.approx(len(samples) / rate, abs=0.01)


@pytest.mark.parametrize("beta", [0, 0.5, 1, 2])
def test_any_beta(minuet, performance, beta):
    events = build_follower(minuet, RATE, settings=load_settings("rvc6", beta=beta)).process(performance.samples)
    assert live(events, performance, 300) >= 75


@pytest.mark.parametrize("synth", ["fluidsynth", "embedded"])
def test_a_real_quartet(shared, fluidsynth, synth):
    case = shared / "corpus/ensemble/chorale03"
    samples, rate = soundfile.read(case / "audio.ogg")
    follower = build_follower(load_score(case / "score.mid"), rate, settings=load_settings("rvc6", synth=synth))
    assert live(follower.process(samples), Performance(samples, *truth(case)), 300) >= 90
