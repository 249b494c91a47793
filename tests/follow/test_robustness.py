"""The default follower against what players and rooms do. The audio is synthesized unless a test says otherwise."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from helpers import CHART, live, make_score, of, play, spliced, truth, tune

from scorefollow import build_follower, load_score, load_settings
from scorefollow.session.demo import RATE, Performance


def follow(score, performance, start=None, **changes):
    follower = build_follower(score, RATE, settings=load_settings(**changes), start=start)
    return follower.process(performance.samples)


@pytest.mark.parametrize("speed", [0.5, 2])
def test_half_and_twice_the_marked_tempo(speed):
    performance = play(tune(), speed=speed)
    events = follow(tune(), performance)
    assert live(events, performance, 100) >= 90
    assert of(events, "position")[-200].tempo == pytest.approx(120 * speed, rel=0.1)


@pytest.mark.parametrize("hertz", [392, 415, 428, 452, 466])
def test_finds_the_tuning(minuet, performance, hertz):
    moved = Performance(
        soxr.resample(performance.samples, hertz, 440), performance.times * 440 / hertz, performance.quarters
    )
    assert live(follow(minuet, moved), moved, 100) >= 85


def test_a_fixed_transposition():
    performance = play(tune(), transpose=5)
    assert live(follow(tune(), performance, transpose=5), performance, 100) >= 90


def lowered(notes, semitones):
    return tuple(note._replace(pitch=note.pitch - semitones) for note in notes)


@pytest.mark.parametrize(("changes", "up"), [({"transpose": 3}, 3), ({"tuning": 415.3}, -1)])
def test_a_start_in_the_middle_is_sought_in_the_given_key(changes, up):
    """Nearer the beginning, the same passage is written as this one sounds."""
    passage = tune(2, quarters=16).notes
    sections = tune(1, quarters=16).notes, lowered(passage, -up), passage
    rows = [(note.quarter + 16 * n, *note[1:5]) for n, notes in enumerate(sections) for note in notes]
    score = make_score(rows, parts=2)
    performance = spliced(play(score, transpose=up), (32, 47))
    assert live(follow(score, performance, **changes), performance, 300) >= 75


def test_a_real_part_among_others_is_sought_in_the_given_key(shared):
    case = shared / "corpus/own-part/schubert-d810-part1"
    (samples, rate), (times, quarters) = soundfile.read(case / "audio.ogg"), truth(case)
    score, begun = load_score(case / "score.mid"), times[0] + min(0.3 * np.ptp(times), 30)
    follower = build_follower(replace(score, notes=lowered(score.notes, 3)), rate, settings=load_settings(transpose=3))
    events, judged = follower.process(samples[round(begun * rate) :]), times > begun + 5
    assert live(events, Performance(None, times[judged] - begun, quarters[judged]), 300) >= 80


@pytest.mark.parametrize("gain", [1e-3, 30])
def test_level_does_not_matter(minuet, performance, gain):
    assert live(follow(minuet, performance._replace(samples=gain * performance.samples)), performance, 100) >= 90


@pytest.mark.parametrize("level", [1e-5, 0.03])
def test_a_noise_and_then_a_muted_microphone_is_no_beginning(level):
    noise = np.random.default_rng(0).normal(0, level, RATE)
    events = build_follower(tune(), RATE).process(np.r_[noise, np.zeros(30 * RATE)])
    assert {position.state for position in of(events, "position")} == {"waiting"}


@pytest.mark.parametrize("start", [None, 16])
def test_minutes_of_a_rooms_noise_are_no_beginning(start):
    events = build_follower(tune(), RATE, start=start).process(np.random.default_rng(0).normal(0, 1e-3, 150 * RATE))
    assert {position.state for position in of(events, "position")} == {"waiting"}


def hum(length):
    phase = 2 * np.pi * 50 * np.arange(length) / RATE
    return sum(np.sin(n * phase) / n for n in (1, 2, 3, 4, 6)) + np.random.default_rng(0).normal(0, 0.1, length)


@pytest.mark.parametrize("room", [0.0, 0.03], ids=["muted", "humming"])
@pytest.mark.parametrize("config", ["default", "lead-sheet", "song"])
def test_it_stands_still_through_a_long_pause(tmp_path, config, room):
    (tmp_path / "chart.txt").write_text(CHART)
    score = tune() if config == "default" else load_score(tmp_path / "chart.txt")
    follower = build_follower(score, RATE, settings=config)
    music = play(tune()).samples[: 15 * RATE]
    sound = np.r_[music, np.zeros(40 * RATE)] + room * music.std() * hum(55 * RATE)
    places = [place for place in of(follower.process(sound), "position") if place.time > 23]
    assert np.ptp([place.quarter for place in places]) <= 1
    assert not {place.state for place in places} & {"following", "lost"}


def test_a_much_softer_entry_ends_a_long_pause():
    performance = spliced(play(tune()), (0, 32), (32, 63), gap=20)
    samples = performance.samples.copy()
    samples[int((performance.times[performance.quarters == 32][0] - 10) * RATE) :] *= 0.05
    assert live(follow(tune(), performance._replace(samples=samples)), performance, 100) >= 90


def test_repeated_notes_are_told_apart():
    score = make_score([(n / 2, 0.5, 60 + 7 * (n // 12)) for n in range(36)])
    performance = play(score, wobble=0.04)
    assert live(follow(score, performance), performance, 100) >= 90


def test_waits_at_an_unmarked_fermata():
    performance = play(tune(), holds={16: 2.0})
    events = follow(tune(), performance)
    resumed = performance.times[performance.quarters >= 16][0]
    assert max(p.quarter for p in of(events, "position") if p.time < resumed - 0.05) < 16
    assert live(events, performance, 100) >= 90


def test_a_trill_may_have_any_number_of_notes():
    def trilled(notes):
        trill = [(4 + 4 * n / notes, 4 / notes, 72 + 2 * (n % 2)) for n in range(notes)]
        return make_score([*trill, *((n, 1, 55 + 5 * n % 11) for n in (*range(4), *range(8, 16)))])

    performance = play(trilled(18))
    events = follow(trilled(40), performance)
    after = performance.quarters >= 8
    assert live(events, Performance(None, performance.times[after], performance.quarters[after]), 100) >= 85
    assert len(of(events, "onset")) == 52


@pytest.mark.parametrize("spans", [[(0, 30), (8, 30)], [(0, 12), (36, 60)], [(36, 60)], [(0, 20), (20, 40)]])
def test_follows_practice(spans):
    performance = spliced(play(tune()), *spans)
    assert live(follow(tune(), performance), performance, 300) >= 85


def test_starts_at_the_bar_it_is_told_among_identical_ones(minuet, performance):
    second_half = spliced(performance, (24, 45))
    assert live(follow(minuet, second_half, start=9), second_half, 100) >= 90


def test_a_pause_is_reported():
    events = follow(tune(), spliced(play(tune()), (0, 20), (20, 30), gap=4))
    states = [p.state for p in of(events, "position")]
    assert [state for state, before in zip(states, [None, *states], strict=False) if state != before] == [
        "waiting", "following", "paused", "following",
    ]  # fmt: skip


def real(shared, name, score=None):
    case = shared / "corpus" / name
    samples, rate = soundfile.read(case / "audio.ogg")
    follower = build_follower(load_score(shared / "corpus" / (score or name) / "score.mid"), rate)
    return follower.process(samples), Performance(samples, *truth(case))


def test_a_real_recording_of_another_piece_is_lost(shared):
    events, _ = real(shared, "piano-real/Bach_BWV875-01", score="ensemble/chorale03")
    positions = of(events, "position")[500:]
    assert np.mean([p.state in ("lost", "waiting") for p in positions]) > 0.7
    assert np.median([p.confidence for p in positions]) < 0.2


def test_waits_through_talk_before_a_real_quartet(shared):
    events, performance = real(shared, "stage/talk-chorale07")
    before = [p.state for p in of(events, "position") if p.time < performance.times[0] - 0.1]
    assert before.count("waiting") > 0.95 * len(before)


@pytest.mark.parametrize("name", ["voice/singer8", "solo/chorale05-bassoon"])
def test_real_players_an_octave_down_or_off_pitch_on_the_first_note(shared, name):
    assert live(*real(shared, name), 300) >= 90
