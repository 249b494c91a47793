"""The deck alone, on tones and clicks whose right output is known."""

import tracemalloc
from contextlib import ExitStack, closing

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from scorefollow.perform.backing.deck import LATENCY_SECONDS, Deck
from scorefollow.perform.backing.tape import Resampler, open_tape
from scorefollow.perform.performer import Course

RATE = 44_100
TIMES = np.arange(6 * RATE) / RATE
CHORD = np.array([65.4, 130.8, 164.8, 196.0, 261.6, 440.0, 1318.5])


def tones(hertz, level=0.08):
    return level * np.sin(2 * np.pi * np.outer(TIMES, hertz)).sum(axis=1)


@pytest.fixture
def deck_of(tmp_path):
    with ExitStack() as stack:

        def make(samples, rate=RATE, recorded_at=RATE):
            soundfile.write(tmp_path / "sound.wav", samples, recorded_at)
            with closing(open_tape(tmp_path / "sound.wav")) as tape:
                return stack.enter_context(closing(Deck(tape.path, rate)))

        yield make


def go(deck, seconds, start=0.2, speed=1.0, length=50.0, rate=RATE, **others):
    deck.send(Course(start, start + length, length / speed, **{"gain": 1.0, "jumps": True} | others))
    return deck.render_stereo(round(seconds * rate))


def stray_db(samples, rate, hertz):
    """The power that is more than 4 Hz from those tones, against all."""
    power = abs(np.fft.rfft(samples * np.blackman(len(samples)))) ** 2
    away = abs(np.fft.rfftfreq(len(samples), 1 / rate)[:, None] - hertz).min(axis=1) > 4
    return 10 * np.log10(power[away].sum() / power.sum())


def treble(samples):
    """What is over 3 kHz, where the tones have nothing and a click has much."""
    spectrum = np.fft.rfft(samples * np.minimum(np.arange(len(samples))[::-1] / 2000, 1))
    return np.fft.irfft(spectrum * np.clip(np.fft.rfftfreq(len(samples), 1 / RATE) / 1000 - 3, 0, 1))


@pytest.mark.parametrize(
    ("speed", "semitones", "rate"),
    [(0.5, 0, RATE), (1, 0, 48_000), (2, 0, RATE), (0.8, 3, 48_000), (1.3, -5.3, 32_000)],
)
def test_pitch_level_and_sides_are_kept_at_any_speed(deck_of, speed, semitones, rate):
    deck = deck_of(np.c_[tones(CHORD), tones([555.0])], rate)
    left, right = go(deck, 2, speed=speed, semitones=semitones, rate=rate)[-rate:].T
    assert stray_db(left, rate, CHORD * 2 ** (semitones / 12)) < -30
    assert stray_db(right, rate, 555 * 2 ** (semitones / 12)) < -30
    assert left.std() == pytest.approx(tones(CHORD).std(), rel=0.05)
    assert deck.playhead.place == pytest.approx(0.2 + 2 * speed, abs=0.05)


def test_a_high_rate_and_many_channels_keep_their_pitch(deck_of):
    deck = deck_of(np.c_[np.zeros((len(TIMES), 2)), tones([500.0], 0.5)], recorded_at=2 * RATE)
    assert stray_db(go(deck, 1.5)[-RATE:, 1], RATE, 1000.0) < -40


@pytest.mark.parametrize("speed", [0.5, 0.75, 1.4, 2])
@pytest.mark.parametrize("apart", [0.437, 0.15])
def test_each_attack_sounds_once_and_in_time(deck_of, speed, apart):
    starts, sound = np.arange(0.5, 5, apart), tones(CHORD, 0.03)
    burst = np.random.default_rng(0).uniform(-0.5, 0.5, 200) * np.exp(-np.arange(200) / 40)
    for start in starts:
        sound[round(start * RATE) :][:200] += burst
    power, whole = treble(go(deck_of(sound), 2.4, speed=speed)[:, 0]) ** 2, (treble(sound) ** 2).sum() / len(starts)
    reach = round(0.45 * apart / speed * RATE)
    for due in ((starts - 0.2) / speed + LATENCY_SECONDS)[: int(1.5 * speed / apart)]:
        near = power[round(due * RATE) - reach :][: 2 * reach]
        struck = near[max(near.argmax() - 100, 0) : near.argmax() + 200].sum()
        assert struck == pytest.approx(whole, rel=0.2)
        assert near.sum() - struck < 0.02 * struck
        assert abs(near.argmax() - reach) / RATE < 0.04


def test_a_wait_holds_the_chord_evenly_and_then_fades(deck_of):
    deck = deck_of(np.where(TIMES < 1, tones(CHORD), tones([700.0], 0.5)))
    held = go(deck, 8, length=0.8, waits=True)[:, 0]
    assert stray_db(held[round(0.85 * RATE) : round(1.75 * RATE)], RATE, CHORD) < -30
    levels = held.reshape(16, -1).std(axis=1) / tones(CHORD).std()
    assert levels[1:4] == pytest.approx(1, abs=0.08)
    assert (np.diff(levels[4:]) < 0).all()
    assert levels[-1] < 0.1
    resumed = go(deck, 1.1, start=1.0, jumps=False)[:, 0]
    assert stray_db(resumed[-RATE:], RATE, 700.0) < -30
    assert abs(resumed[: round(0.06 * RATE)]).max() > 0.4


def test_jumps_stops_and_changes_of_speed_do_not_click(deck_of):
    deck, random, pieces = deck_of(tones(CHORD)), np.random.default_rng(0), []
    for n in range(30):
        start = deck.playhead.place if n % 3 else random.uniform(0.3, 3)
        others = {"speed": random.uniform(0.5, 2), "gain": random.choice([0, 0.5, 1]), "semitones": float(n > 20)}
        pieces.append(go(deck, random.uniform(0.05, 0.2), start, jumps=not n % 3, **others))
    sound = np.concatenate(pieces)[:, 0]
    assert abs(sound).max() > 0.3
    assert abs(treble(sound)).max() < 0.002


def test_a_jump_is_a_short_cross_fade(deck_of):
    deck = deck_of(np.where(TIMES < 3, tones([300.0], 0.5), tones([700.0], 0.5)))
    go(deck, 0.5)
    after = go(deck, 1.05, start=4.0)[:, 0]
    assert after[: RATE // 10].reshape(10, -1).std(axis=1).min() > 0.2
    assert stray_db(after[-RATE:], RATE, 700.0) < -40


def test_a_loud_recording_turned_up_does_not_clip(deck_of):
    assert 0.9 < abs(go(deck_of(tones([300.0], 0.9)), 1, gain=2.0)).max() < 1


def test_memory_does_not_grow_with_the_recording(tmp_path):
    def peak(seconds):
        soundfile.write(tmp_path / "long.wav", np.random.default_rng(0).normal(0, 0.1, 8000 * seconds), 8000)
        tracemalloc.start()
        with closing(open_tape(tmp_path / "long.wav")) as tape:
            deck = Deck(tape.path, 8000)
            for start in range(0, seconds, 3):
                assert go(deck, 0.05, start, rate=8000).any()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert min(peak(240), peak(241)) < 1.2 * peak(30)  # one may pay for a table of the interpreter's that doubles


@given(st.lists(st.integers(1, 700), min_size=1, max_size=8), st.sampled_from([0.5, 0.91875, 1, 1.3, 4]))
def test_resampling_does_not_depend_on_the_blocks(sizes, step):
    sound, resampler = tones([440.0], 1)[None, : sum(sizes)].repeat(2, axis=0), Resampler()
    pieces = np.concatenate([resampler.push(block, step) for block in np.split(sound, np.cumsum(sizes), axis=1)], 1)
    right = np.sin(2 * np.pi * 440 * step * np.arange(pieces.shape[1]) / RATE)
    assert pieces.shape[1] >= (sum(sizes) - 17) / step
    assert pieces[0, 32:] == pytest.approx(right[32:], abs=2e-3)
