"""The echo canceller, in a simulated room with two loudspeakers."""

from functools import cache

import numpy as np
import pytest
import soxr
from duets import solo
from helpers import play, tune
from hypothesis import given
from hypothesis import strategies as st

from scorefollow.audio.echo.canceller import EchoCanceller
from scorefollow.audio.framer import HOP, Framer
from scorefollow.audio.synth.probe import probe
from scorefollow.io.devices.playback import Tap
from scorefollow.session.demo import RATE

SECONDS, CHANGE, DELAY, RING = 14, 8, 0.06, 0.44


@cache
def scene(delay=DELAY):
    """What is played, its echo, and a soloist 6 dB under that. The test sound comes first."""
    random, count = np.random.default_rng(0), SECONDS * RATE
    music = [play(tune(seed), program=0).samples[seed * RATE :][: count - 2 * RATE] for seed in (2, 3)]
    played = np.r_[probe(RATE), 0.2 * np.stack(music, axis=1)]
    seconds = np.arange(round((delay + RING) * RATE)) / RATE - delay
    rooms = random.standard_normal((2, len(seconds))) * np.exp(-16 * abs(seconds)) * (seconds > 0) * 0.015
    rooms[:, round(delay * RATE)] = 1
    echo = np.fft.irfft((np.fft.rfft(played.T, 2 * count) * np.fft.rfft(rooms, 2 * count)).sum(0))[:count]
    soloist = np.r_[np.zeros(2 * RATE), solo(tune()).samples][:count]
    return played, echo, soloist * echo.std() / soloist.std() / 2


def hops(samples):
    return np.array([window[-HOP:].copy() for _, window in Framer(RATE).push(samples.astype(np.float32))])


def cancelled(echo):
    """The canceller, and the decibels by which what it leaves of the last four seconds is under the soloist."""
    played, _, soloist = scene()
    canceller, heard, wanted = EchoCanceller(RATE), hops(echo + soloist), hops(soloist)
    for n, hop in enumerate(heard):
        canceller.play(played[n * RATE // 100 : (n + 1) * RATE // 100])
        canceller.clean(hop)
    return canceller, 10 * np.log10(np.sum(wanted[-400:] ** 2) / (np.sum((heard - wanted)[-400:] ** 2) + 1e-12))


def changed(after):
    return np.r_[scene()[1][: CHANGE * RATE], after[CHANGE * RATE : SECONDS * RATE]]


def test_the_echo_is_taken_out_and_timed():
    canceller, margin = cancelled(scene()[1])
    assert margin > 18
    assert canceller.working
    assert canceller.round_trip == pytest.approx(DELAY, abs=0.002)


@pytest.mark.parametrize("seconds", [0.003, 0.6])
def test_the_shortest_and_longest_round_trips(seconds):
    canceller, margin = cancelled(scene(seconds)[1])
    assert margin > 18
    assert canceller.round_trip == pytest.approx(seconds, abs=0.002)


def test_samples_that_a_device_loses_are_made_up_for():
    canceller, margin = cancelled(changed(np.roll(scene()[1], 512)))
    assert margin > 18
    assert canceller.round_trip == pytest.approx(DELAY + 512 / RATE, abs=0.002)


def test_a_device_that_is_reopened_is_found_again():
    canceller, margin = cancelled(changed(np.roll(scene()[1], RATE // 4)))
    assert margin > 6
    assert canceller.round_trip == pytest.approx(DELAY + 0.25, abs=0.002)


def test_the_volume_may_be_turned_and_the_clocks_may_drift():
    assert cancelled(changed(scene()[1] / 2))[1] > 18
    assert cancelled(soxr.resample(scene()[1], RATE, RATE * 1.0001)[: SECONDS * RATE])[1] > 12


@pytest.mark.parametrize("from_the_start", [True, False])
def test_with_headphones_the_soloist_is_untouched(from_the_start):
    silence = np.zeros(SECONDS * RATE)
    canceller, margin = cancelled(silence if from_the_start else changed(silence))
    assert margin > 100
    assert not canceller.working


@given(st.lists(st.integers(0, 100_000), max_size=8))
def test_a_tap_gives_back_what_was_written(sizes):
    reader = Tap()
    writer = Tap(reader.name)
    reader.unlink()
    for size in sizes:
        block = np.random.default_rng(size).random((size, 2), np.float32)
        writer.write(memoryview(block.tobytes()))
        assert np.array_equal(reader.take(), block)
