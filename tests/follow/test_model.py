"""The default follower's laws, on cases small enough to work by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import make_score, tune

from scorefollow import ScorefollowError, load_settings
from scorefollow.base.compiled import table, table_of
from scorefollow.follow.default.beam import Beam, survival, update_tempo
from scorefollow.follow.default.chain import Step, build_chain
from scorefollow.follow.default.moves import Moves
from scorefollow.follow.default.parameters import Parameters, load_players
from scorefollow.follow.default.paths import Expected, Path
from scorefollow.follow.prepare.model import prepare

PLAIN = replace(
    Parameters(**load_players()["instrument"]),
    held_share=0.0, drift=1e-9, surprise_drift=0.0, home_rate=0.0, first_spread=0.5, key_change=0.0, wrong_share=0.0,
    jump_running=1e-6, jump_stopped=1e-2, drill_running=1e-3, drill_stopped=0.5, novelty=1.0, bar_odds=3.0,
)  # fmt: skip
PAUSES = 0.002


def chain_of(score):
    return build_chain(prepare(score, load_settings(), sound=False))


@pytest.mark.parametrize(("spreads", "longer"), [(0, 1 / 2), (math.sqrt(2), (1 - 0.5**0.5) / 2), (-0.5, 2 / 3)])
def test_a_notes_length_has_students_law_with_pauses(spreads, longer):
    found = survival(50 * math.exp(0.1 * spreads), 50.0, 0.1**2, 0.0, table_of(PLAIN)[0])
    assert found == pytest.approx(longer + PAUSES * (1 - longer))


def test_a_fermata_is_as_likely_as_not_to_last_two_thirds_longer():
    assert survival(50 * math.exp(0.5), 50.0, 0.01, 1.0, table_of(PLAIN)[0]) == pytest.approx(0.5 + PAUSES / 2)


def after_a_note(age, fermata=0.0):
    (path, after), step = table(Path, 2), table(Step)[0]
    path["variance"], path["age"], step["fermata"] = 0.03, age, fermata
    update_tempo(path, after, step, 100.0, 0.01, table_of(PLAIN)[0])
    return after["stretch"], after["variance"]


def test_the_tempo_takes_a_kalman_step():
    """The gain is 0.03 / (0.03 + 0.01), less a trifle for the chance of an outlier."""
    assert after_a_note(100) == pytest.approx((0, 0.03 / 4))
    assert after_a_note(110)[0] == pytest.approx(0.75 * math.log(1.1), rel=0.002)


def test_a_pause_and_a_fermata_leave_the_tempo_alone():
    assert after_a_note(1000)[0] == pytest.approx(0, abs=0.005)
    assert after_a_note(200, fermata=1.0) == pytest.approx((0, 0.03))


def beam_at_first_note():
    steps = chain_of(make_score([(n, 1, 60 + n, 80, 0, 40) for n in range(8)])).steps
    beam = Beam(steps, table_of(PLAIN), 0, np.array([(0, 1.0)]))
    advance(beam, {0: math.log(999_000)})
    return beam


def advance(beam, sustains):
    beam.advance(table(Expected, 0))
    nodes = beam.nodes[: beam.counts["nodes"][0]]
    nodes["attack"], nodes["sustain"] = 0, [sustains.get(step, 0.0) for step in nodes["step"].tolist()]
    beam.weigh()
    paths = beam.paths[: beam.counts["paths"][0]]
    return np.bincount(paths["step"] + 1, paths["weight"], 4)


def test_the_weights_are_prior_times_evidence_and_sum_to_one():
    """A start has a thousandth of the wait's weight."""
    assert beam_at_first_note().paths["weight"][:2] == pytest.approx([0.001, 0.999])


def test_without_evidence_the_hazards_multiply_to_the_law():
    beam = beam_at_first_note()
    for _ in range(50):
        weights = advance(beam, {-1: -30})
        assert weights.sum() == pytest.approx(1, abs=1e-3)
    assert weights[1] == pytest.approx(0.5, abs=0.03)  # a quarter is 50 frames


def test_each_hand_has_its_own_steps():
    chain = chain_of(make_score([(0, 2, 72), (2, 1, 74), (0, 1, 48, 80, 1), (1, 2, 50, 80, 1)], parts=2))
    assert chain.steps[["hand", "whole", "quarters"]].tolist() == [
        (0, 0, 1), (0, 1, 1), (0, 2, 1), (1, 0, 2), (1, 2, 1), (2, 0, 1), (2, 1, 2),
    ]  # fmt: skip
    assert chain.in_hand.tolist() == [[0, 1, 2], [3, 3, 4], [5, 6, 6]]
    assert [(chain.pitches(6, field) + 26).tolist() for field in ("chord", "absent")] == [[50], [72]]


@pytest.fixture
def moves():
    return Moves(chain_of(make_score([(n, 1, 60 + n % 12, 80, 0, 40) for n in range(200)])), PLAIN, 0)


def test_a_jump_is_likelier_after_a_stop_and_after_other_jumps(moves):
    assert [moves.chance(stop) for stop in (0, 0.5, 1)] == pytest.approx([1e-6, 1e-4, 1e-2])
    for _ in range(3):
        moves.jumped(110, 101, 1.0)
    assert moves.practising == pytest.approx(2 / 3)
    assert moves.chance(0) == pytest.approx(1e-4)
    for _ in range(1000):
        moves.went_on()
    assert moves.chance(0) == pytest.approx(1e-6 / (1 + 5**4), rel=0.1)  # it has become a concert


def test_after_a_stop_a_player_goes_back_and_to_a_bar(moves):
    chances = moves.landings(110, 2.0)
    assert chances[100] > 2 * chances[101] > 10 * chances[119]
    assert moves.landings(110, 0.0)[130] > 3 * moves.landings(110, 0.0)[90]


def test_the_fifth_time_of_a_drill_is_expected(moves):
    assert moves.landings(110, 0.3)[101] < 0.02
    for _ in range(4):
        moves.jumped(110, 101, 1.0)
    assert moves.landings(110, 0.3)[101] > 0.4


@pytest.mark.parametrize("seed", range(5))
def test_the_landings_are_a_distribution(seed):
    random, chain = np.random.default_rng(seed), chain_of(tune(seed))
    moves = Moves(chain, PLAIN, 20)
    for origin, landing in random.integers(5, len(chain.steps) - 5, (30, 2)).tolist():
        chances = moves.landings(origin, random.exponential())
        assert chances.min() > 0
        assert chances.sum() == pytest.approx(1, abs=1e-4)
        moves.jumped(origin, landing, random.random())
        moves.went_on()


def test_a_users_parameters_lie_on_top_of_the_shipped_ones(tmp_path):
    (path := tmp_path / "mine.toml").write_text("version = 1\n[Singer]\nDrift = 0.5\n")
    shipped = load_players()
    assert load_players(str(path)) == shipped | {"singer": shipped["singer"] | {"drift": 0.5}}


@pytest.mark.parametrize(
    ("text", "said"),
    [("[tuba]\n", "kind of player"), ("[singer]\nreach = 0", "reach cannot be 0"), ("[singer]\nx = 1", "unknown key")],
)
def test_bad_parameters_are_refused(tmp_path, text, said):
    (path := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(ScorefollowError, match=said):
        load_players(str(path))
