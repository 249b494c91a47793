"""The 2015 paper's equations, against values worked by hand."""

import math

import numpy as np
import pytest
from helpers import make_score
from hypothesis import given
from hypothesis import strategies as st

from scorefollow.audio.fft import power_spectra, scratch
from scorefollow.follow.model.states import build_timeline
from scorefollow.follow.papers.mooring_2015.anls import BasisLearner, gains
from scorefollow.follow.papers.mooring_2015.distortion import BetaDistortion
from scorefollow.follow.papers.mooring_2015.dtw import OnlineDTW
from scorefollow.follow.papers.mooring_2015.mooring import Mooring, find_moorings


def timeline_of(*notes):
    score = make_score(notes, tempo=60)
    return build_timeline(score.notes, score.tempo_map)


def divergence(frame, basis, beta):
    distortion, out = BetaDistortion(np.array([basis], np.float32), np.array([0]), beta), np.zeros(1, np.float32)
    distortion.set_frame(np.array(frame, np.float32))
    distortion.costs(0, 1, out)
    return out[0]


def test_states_are_combinations_of_sounding_notes_with_rests():
    timeline = timeline_of((0, 2, 60), (1, 1, 64), (3, 1, 60))
    sequence = [[pitch for _, pitch in timeline.states[state]] for state in timeline.segment_state]
    assert sequence == [[60], [60, 64], [], [60], []]
    assert len(timeline.states) == 3
    assert timeline.segment_seconds.tolist() == [0, 1, 2, 3, 4]


def test_a_notation_programs_gap_between_notes_is_no_rest():
    assert timeline_of((0, 0.95, 60), (1, 1.01, 62), (2, 1, 64)).segment_state.tolist() == [1, 2, 3, 0]


@pytest.mark.parametrize(("beta", "gain"), [(2, 14 / 17), (1, 5 / 5), (0, (2 + 3 / 4) / 2), (1.5, 8 / 9)])
def test_gain_eq_4(beta, gain):
    assert gains(np.array([2.0, 3.0]), np.array([1.0, 4.0]), beta) == pytest.approx(gain)


def test_divergence_eq_6():
    # x = (1, 3) against b = (1, 1): the gain is 2, so x̂ = (2, 2).
    assert divergence([1, 3], [1, 1], 2) == pytest.approx((1 / 2 + 1 / 2) / 10)
    assert divergence([1, 3], [1, 1], 1) == pytest.approx((math.log(1 / 2) + 3 * math.log(3 / 2)) / 4)
    assert divergence([1, 3], [1, 1], 0) == pytest.approx(-math.log(1 / 2) - math.log(3 / 2))


@given(st.floats(0.05, 2).filter(lambda beta: abs(beta - 1) > 0.05), st.integers(0, 99))
def test_closed_form_equals_the_sum_over_frequency(beta, seed):
    x, b = np.random.default_rng(seed).uniform(0.01, 1, (2, 30))
    fit = gains(x, b, beta) * b
    summed = (x**beta + (beta - 1) * fit**beta - beta * x * fit ** (beta - 1)).sum() / (beta * (beta - 1))
    assert divergence(x, b, beta) == pytest.approx(summed / (x**beta).sum(), rel=1e-3)
    assert divergence(5 * b, b, beta) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("beta", [0, 0.5, 1, 1.5, 2])
def test_each_basis_learns_its_own_state_only(beta):
    learner = BasisLearner(3, 2, beta)
    learner.learn(np.array([[1, 4], [6, 2], [2, 8]], np.float32), np.array([1, 2, 1]))
    learner.learn(np.array([[3, 1]], np.float32), np.array([2]))
    bases = learner.bases()
    assert bases[:, 1] / bases[:, 0] == pytest.approx([1, 4, 1 / 3])


def test_anls_at_beta_2_finds_the_first_singular_vector():
    frames = np.array([[4, 1], [1, 1], [3, 2]], np.float32)
    learner = BasisLearner(1, 2, 2)
    learner.learn(frames, np.zeros(3, int))
    basis = learner.bases()[0]
    assert basis / np.linalg.norm(basis) == pytest.approx(abs(np.linalg.svd(frames)[2][0]), abs=1e-4)


def test_path_eq_8():
    dtw = OnlineDTW(np.arange(3))
    assert dtw.step(np.array([1, 2, 9], np.float32)) == 0
    assert dtw.totals.tolist() == pytest.approx([1, 2.4, np.inf])
    assert dtw.step(np.array([5, 1, 3], np.float32)) == 1
    assert dtw.totals.tolist() == pytest.approx([6, 1 + 1.2, 2.4 + 3.6])


def test_the_band_does_not_grow_with_time_played():
    dtw, costs = OnlineDTW(np.arange(5000)), np.ones(5000, np.float32)
    for frame in range(1, 3000):
        costs[frame - 1 : frame + 1] = 1, 0
        assert dtw.step(costs) == frame
    assert np.isfinite(dtw.totals).sum() <= 500


def test_similar_neighbours_are_not_mooring_points():
    timeline = timeline_of((0, 1, 60), (1, 1, 62), (2, 1, 64), (3, 1, 65))
    bases = np.array([[1, 1, 1], [9, 1, 1], [8, 2, 1], [1, 1, 9], [1, 1, 9]], float)
    assert find_moorings(timeline, bases, 0.8) == [0, 2, 3]


@pytest.mark.parametrize(
    ("report", "third", "predicted"),
    [("back", 17.0, []), ("forward", 16.0, [16.0, 18.0]), ("tempo", 15.0, [15.0, 16.0])],
)
def test_three_ways_of_reporting(report, third, predicted):
    timeline = timeline_of(*[(n, 1, 60 + n) for n in range(6)])
    mooring = Mooring(timeline, [0, 1, 2, 3, 5], report)
    for onset, time in enumerate([10.0, 11.0, 12.0]):
        mooring.step(time, onset, time)
    assert [due.time for due in mooring.step(14.0, 3, 14.0)[1]] == predicted
    early, _ = mooring.step(19.0, 4, 19.0)
    assert bool(early) == (report != "back")
    onsets = early + mooring.step(20.0, 5, 20.0)[0]
    assert [(onset.time, onset.heard) for onset in onsets] == [(third, False), (20.0, True)]


def test_the_fft_agrees_with_numpys():
    window, *tapers = np.random.default_rng(0).normal(size=(3, 1280)).astype(np.float32)
    power = np.zeros((2, 641), np.float32)
    power_spectra(window, np.array(tapers), scratch(), 0.0, power)
    assert power == pytest.approx(abs(np.fft.rfft(window * np.array(tapers, float))) ** 2, rel=1e-3)
