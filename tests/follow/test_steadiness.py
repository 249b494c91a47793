"""The ways in which a follower goes astray, each on a small synthesized performance."""

import numpy as np
import pytest
from helpers import live, make_score, of, play, spliced, tune

from scorefollow import build_follower, load_settings
from scorefollow.score.score import Movement
from scorefollow.session.demo import RATE, Performance

BAR = 4


def follow(score, performance, **changes):
    return build_follower(score, RATE, settings=load_settings(**changes)).process(performance.samples)


def quarters(events):
    return np.array([position.quarter for position in of(events, "position")])


def farthest(events, performance):
    """Quarters between the position and the player, at worst."""
    times = np.array([position.time for position in of(events, "position")])
    during = (times > performance.times[0] + 0.5) & (times < performance.times[-1])
    return abs(quarters(events) - np.interp(times, performance.times, performance.quarters))[during].max()


def since(performance, quarter):
    later = performance.quarters >= quarter
    return Performance(None, performance.times[later], performance.quarters[later])


def strung(*sections):
    """The rows of 8-quarter tunes with these seeds, one after another."""
    return [
        (note.quarter + 8 * n, *note[1:5]) for n, seed in enumerate(sections) for note in tune(seed, quarters=8).notes
    ]


def fumbled(rows, first, last):
    """With other notes between two quarters."""
    random = np.random.default_rng(3)
    return [(q, n, p + int(random.choice([-6, -4, 3, 6])) * (first <= q < last), *rest) for q, n, p, *rest in rows]


@pytest.mark.parametrize("jumps", [True, False])
def test_rides_through_a_fumble_and_does_not_take_the_identical_passage_behind(jumps):
    rows = strung(1, 2, 3, 2, 4)
    performance = play(make_score(fumbled(rows, 16, 24), parts=2))
    events = follow(make_score(rows, parts=2), performance, jumps=jumps)
    assert farthest(events, performance) < BAR
    assert live(events, since(performance, 26), 100) >= 90


def test_does_not_race_through_pedalled_arpeggios_and_their_echoes():
    shape = (48, 55, 60, 64)
    ripple = [(8 + n / 4, 2.0, shape[n % 4] + 2 * (n // 64)) for n in range(128)]
    score = make_score([*strung(1), *ripple, *((q + 40, *rest) for q, *rest in strung(2))], parts=2)
    performance = play(score)
    echoes = sum(0.7 * np.roll(performance.samples, int(seconds * RATE)) for seconds in (0.19, 0.31, 0.44))
    assert farthest(follow(score, performance._replace(samples=performance.samples + echoes)), performance) < BAR


def test_a_slip_in_the_first_bar_is_not_a_later_entry_of_the_theme():
    theme = strung(1)
    later = [(q + 24, *rest) for q, *rest in fumbled(theme, 1, 2)]
    performance = play(make_score([*fumbled(theme, 1, 2), *strung(1, 2, 3)[len(theme) :]], parts=2))
    assert farthest(follow(make_score([*strung(1, 2, 3), *later], parts=2), performance), performance) < BAR


def test_shows_no_guesses_while_another_piece_is_played():
    rows = strung(1, 2, 3, 4, 5, 6, 7, 8)
    events = follow(make_score(rows, parts=2), play(make_score(fumbled(rows[: len(rows) // 2], 12, 64), parts=2)))
    assert (abs(np.diff(quarters(events))) > 2 * BAR).sum() == 0
    unsure = [position for position in of(events, "position") if 10 < position.time < 16]
    assert np.median([position.confidence for position in unsure]) < 0.3


def test_confidence_is_low_while_an_identical_passage_is_as_likely():
    score = make_score(strung(1, 4, 5, 2, 6, 3, 2, 6, 7), parts=2)
    positions = of(follow(score, spliced(play(score), (24, 48))), "position")
    alike, told_apart = (np.median([p.confidence for p in positions if a < p.time < b]) for a, b in ((4, 9), (12, 13)))
    assert alike < 0.8 < told_apart


@pytest.mark.parametrize("resumed", [16, 32])
def test_without_jumps_a_player_two_bars_off_is_regained(resumed):
    performance = spliced(play(tune()), (0, 24), (resumed, 64), gap=0.3)
    last = Performance(None, performance.times[-30:], performance.quarters[-30:])
    assert live(follow(tune(), performance, jumps=False), last, 100) >= 90


def test_without_jumps_a_pause_and_a_phrase_from_elsewhere_cause_no_leap():
    performance = spliced(play(tune()), (0, 40), (4, 7), (40, 63))
    leaps = [abs(np.diff(quarters(follow(tune(), performance, jumps=jumps)))).max() for jumps in (True, False)]
    assert leaps[1] < 2 * BAR < leaps[0]


def test_without_jumps_a_long_slip_is_not_final():
    performance = spliced(play(tune()), (0, 56), (0, 40))
    last = Performance(None, performance.times[-30:], performance.quarters[-30:])
    assert live(follow(tune(), performance, jumps=False), last, 100) >= 90


@pytest.mark.parametrize("octave", [0, -12])
def test_one_part_is_followed_among_the_others_through_an_introduction_and_rests(octave):
    melody = [note[:5] for note in tune(5).notes if not note.part and (12 <= note.quarter < 32 or note.quarter >= 44)]
    others = [(*note[:2], note.pitch - down, 80, 1) for seed, down in ((6, 0), (7, 12)) for note in tune(seed).notes]
    performance = play(make_score([(q, n, p + octave, 80, 0) for q, n, p, *_ in melody] + others, parts=2), speed=0.9)
    own = np.isin(performance.quarters, [row[0] for row in melody])
    performance = performance._replace(times=performance.times[own], quarters=performance.quarters[own])
    events = follow(make_score(melody), performance)
    assert live(events, since(performance, 16), 300) >= 85
    assert live(events, since(performance, 44), 300) >= 85
    assert np.mean([p.state == "following" for p in of(events, "position") if 12 < p.time < 34]) > 0.9


def test_one_part_is_found_again_among_the_others_after_a_skip():
    melody = [note[:5] for note in tune(5, 128).notes if not note.part]
    voices = ((6, 0), (7, 12), (8, 0), (9, 7))
    others = [(*note[:2], note.pitch - down, 80, 1) for seed, down in voices for note in tune(seed, 128).notes]
    performance = spliced(play(make_score(melody + others, parts=2)), (0, 32), (72, 127), gap=0.0)
    assert live(follow(make_score(melody), performance), since(performance, 100), 300) >= 85


def test_one_part_may_sound_an_octave_from_the_rest():
    rows = [(*note[:5], 40 * (not note.part)) for note in tune().notes]
    performance = play(make_score([(q, n, p - 12 * (not part), v, part) for q, n, p, v, part, _ in rows], parts=2))
    assert live(follow(make_score(rows, parts=2), performance), performance, 100) >= 90


def test_a_start_in_the_middle_of_a_piece_that_opens_thinly_is_not_company():
    thin = [row for row in strung(1) if not row[4]]
    full = [(q + 8, n, p + up, *rest) for q, n, p, *rest in strung(2, 3, 4, 5) for up in (0, 7)]
    score = make_score(thin + full, parts=2)
    performance = spliced(play(score), (16, 40))
    assert live(follow(score, performance), performance, 300) >= 90


def test_waits_between_movements():
    score = make_score(strung(1, 2, 3, 4), parts=2, movements=(Movement(0.0), Movement(16.0, 2)))
    performance = spliced(play(score), (0, 16), (16, 32), gap=8)
    assert live(follow(score, performance), performance, 100) >= 90
