import numpy as np
import pytest
import soundfile
from helpers import live, make_score, play
from hypothesis import given
from hypothesis import strategies as st

from scorefollow import ScorefollowError, build_follower, load_settings
from scorefollow.audio.spectrum import BINS, LOWEST_PITCH
from scorefollow.cli import main
from scorefollow.follow.learn.isolated_notes import named_pitch
from scorefollow.follow.model.instruments import BUILT_IN, built_in, load_instrument
from scorefollow.follow.model.states import build_timeline
from scorefollow.follow.papers.note_pairs_2019.distortion import Combinations, NotePairDistortion, combine, solve
from scorefollow.session.demo import RATE


def test_equation_6_by_hand():
    """The frame is (0.6, 0, 0.8) over three orthogonal notes, and the states are note 0, note 1 and note 2."""
    combinations = Combinations(np.eye(3, dtype="f4"), np.eye(3, dtype="f4"), ({0: 1.0}, {1: 1.0}, {2: 1.0}))
    distortion, costs = NotePairDistortion(combinations, np.arange(3)), np.zeros(3, "f4")
    distortion.set_frame(np.array([3, 0, 4], "f4"))
    distortion.costs(0, 3, costs)
    assert costs == pytest.approx([0.4 + 0.64, np.sqrt(1 + 0.64) + 0.36, np.sqrt(0.04 + 0.36)])


@given(st.integers(0, 1000))
def test_the_solver_meets_the_conditions_of_an_optimum(seed):
    rows = np.random.default_rng(seed).random((6, 30)) ** 4
    *spectra, frame = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    spectra, amplitudes = np.array(spectra), np.zeros(5)
    residue = solve(spectra @ spectra.T, spectra @ frame, np.arange(5), amplitudes, 200)
    left = frame - amplitudes @ spectra
    assert residue == pytest.approx(left @ left)
    assert amplitudes.min() >= 0
    assert (spectra @ left).max() < 1e-6
    assert abs(amplitudes * (spectra @ left)).max() < 1e-6


def test_alpha_recovers_the_balance_of_a_chord():
    score = make_score([(0, 1, 60), (0, 1, 66)])
    low, high = (spectrum / np.linalg.norm(spectrum) for spectrum in map(built_in(0).spectrum, (60, 66)))
    alphas = combine(build_timeline(score.notes, score.tempo_map), np.array([np.ones(BINS), 3 * low + high]), {}).alphas
    assert alphas[1][1] / alphas[1][2] == pytest.approx(3, rel=0.01)


def test_every_program_has_a_model():
    assert BUILT_IN.stat().st_size < 5e6
    assert all(built_in(program).spectrum(pitch).min() > 0 for program in range(128) for pitch in (0, 60, 127))
    assert built_in(73).spectrum(81).argmax() == 3 * (81 - LOWEST_PITCH) + 1


def test_the_preset_follows(minuet, performance):
    assert (
        live(build_follower(minuet, RATE, settings="note-pairs").process(performance.samples), performance, 300) >= 90
    )


@pytest.mark.parametrize(
    ("name", "pitch"), [("sax_A#3", 58), ("Db4 loud", 61), ("cs4", 61), ("b3", 59), ("note-058", 58), ("take", None)]
)
def test_pitches_in_names(name, pitch):
    assert named_pitch(name) == pitch


@pytest.mark.parametrize("names", [("C4", "G4", "E5"), ("one", "two", "three"), ("D4", "A4", "F#5")])
def test_learning_an_instrument(tmp_path, minuet, performance, names):
    (folder := tmp_path / "notes").mkdir()
    for name, pitch in zip(names, (60, 67, 76), strict=True):
        soundfile.write(folder / f"{name}.wav", play(make_score([(0, 2, pitch)]), program=71).samples, RATE)
    (folder / "broken.wav").write_text("no sound")
    assert main(["learn-instrument", str(folder), "--out", str(tmp_path / "model")]) == 0
    instrument = load_instrument(tmp_path / "model")
    assert instrument.pitches.tolist() == [60, 67, 76]
    assert instrument.spectrum(69).argmax() == instrument.spectrum(67).argmax() + 6
    own = build_follower(minuet, RATE, settings=load_settings("note-pairs", instruments=[f"melody={tmp_path}/model"]))
    shaped = instrument.spectrum(69) / np.linalg.norm(instrument.spectrum(69))
    assert np.isclose(own.model.combinations.spectra @ shaped, 1).sum() == 1
    assert live(own.process(performance.samples), performance, 300) >= 90


@pytest.mark.parametrize(("changes", "said"), [({"version": 2}, "has version 2"), ({"spectra": [[None]]}, "damaged")])
def test_a_model_from_the_future_or_with_a_pickle_is_refused(tmp_path, changes, said):
    good = {"format": "scorefollow instrument model", "version": 1, "pitches": [60], "spectra": np.ones((1, BINS))}
    np.savez(tmp_path / "a.npz", **good)
    assert load_instrument(tmp_path / "a.npz").pitches == [60]
    np.savez(tmp_path / "a.npz", **good | changes)
    with pytest.raises(ScorefollowError, match=said):
        load_instrument(tmp_path / "a.npz")
