"""The scripts that fit and measure the default follower."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from fitting.measures import astray, lateness
from helpers import play, spliced, tune, write_midi

from scorefollow.follow.default.parameters import load_players
from scorefollow.session.demo import RATE

FITTING = Path(__file__).parents[1] / "scripts/fitting"
TIMES = np.arange(1, 2001) / 100
TRUTH = np.array([(n, n) for n in range(1, 19)], float)


def test_lateness_is_when_the_position_first_passes_an_onset():
    assert lateness(TIMES, TIMES - 0.2, TRUTH) == pytest.approx(np.full(18, 0.2))
    assert lateness(TIMES, np.minimum(TIMES, 2.5), TRUTH)[1:4].tolist() == [0, np.inf, np.inf]


def test_being_astray_is_excused_for_two_seconds_after_a_jump():
    away = np.where((TIMES >= 10) & (TIMES < 15), 50.0, TIMES)
    assert [astray(TIMES, away, TRUTH, resumes) for resumes in ([], [10.0])] == pytest.approx([5, 3], abs=0.1)


def fit(folder, *words):
    command = [sys.executable, FITTING / "fit.py", folder / "list.toml", folder, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_users_own_cases_are_fitted_and_measured(tmp_path):
    for seed in (1, 2):
        (case := tmp_path / "mine" / f"tune{seed}").mkdir(parents=True)
        take = spliced(play(tune(seed, 24), wobble=0.002), (0, 23))
        soundfile.write(case / "audio.wav", take.samples, RATE)
        write_midi(case / "score.mid", tune(seed, 24))
        np.savetxt(case / "truth.tsv", np.c_[take.times, take.quarters], header="time\tquarter", comments="")
    (tmp_path / "list.toml").write_text('[instrument]\nrounds = 1\ncases = ["*/*/*.wav"]\nrhythm = ["*/*/*.wav"]')
    done = fit(tmp_path, "--out", tmp_path / "mine.toml")
    assert "astray   0.0 s, lost 0 of 2" in done.stdout
    start, fitted = (load_players(str(path)) for path in (FITTING / "start.toml", tmp_path / "mine.toml"))
    assert fitted["instrument"]["jitter_seconds"] < 0.5 * start["instrument"]["jitter_seconds"]  # they are steady
    assert fit(tmp_path, "--folds", "2").stdout.count("Fitted the instrument to 1 cases") == 2
    (case / "truth.tsv").unlink()
    assert fit(tmp_path).stderr.startswith(f"Error: {case}: ")
    (tmp_path / "list.toml").write_text('[instrument]\ncase = ["*/*/*.wav"]')
    assert "unknown key 'case'" in fit(tmp_path).stderr
