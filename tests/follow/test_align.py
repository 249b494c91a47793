"""Offline alignment, its exports, and learning from rehearsal."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from helpers import make_score, of, play, read_log, spliced, tune, write_midi

from scorefollow import build_follower, load_score, load_settings
from scorefollow.cli import main
from scorefollow.score.score import Part
from scorefollow.session.demo import RATE


def run(*words):
    return main([*map(str, words)])


@pytest.fixture(scope="module")
def aligned(tmp_path_factory):
    """A take that begins in the middle, goes back and then skips, with every export."""
    folder, take = tmp_path_factory.mktemp("align"), spliced(play(tune(), speed=0.8), (8, 30), (13, 24), (44, 60))
    soundfile.write(folder / "take.wav", take.samples, RATE)
    score = write_midi(folder / "score.mid", replace(tune(), parts=(Part("=1+1"), Part("Bass"))))
    outputs = [word for kind in ("log", "csv", "labels", "midi") for word in (f"--{kind}", folder / kind)]
    assert run("align", score, "--input", folder / "take.wav", *outputs) == 0
    return folder, take


def test_finds_even_the_first_notes_after_each_jump(aligned):
    folder, take = aligned
    onsets = read_log(folder / "log", "onset")
    assert [onset["quarter"] for onset in onsets] == take.quarters.tolist()
    assert np.mean(abs([onset["onset_time"] for onset in onsets] - take.times) < 0.03) > 0.95
    times = [position["time"] for position in read_log(folder / "log", "position")]
    assert np.diff(times) == pytest.approx(0.01)


def test_the_table_and_the_labels(aligned):
    folder, take = aligned
    rows = list(csv.DictReader((folder / "csv").read_text().splitlines()))
    assert {row["part"] for row in rows} == {"'=1+1", "Bass"}
    assert (rows[0]["measure"], float(rows[0]["onset_time"])) == ("3", pytest.approx(take.times[0], abs=0.03))
    start, end, name = (folder / "labels").read_text().splitlines()[1].split("\t")
    assert (name, float(start), float(end)) == ("bar 4", pytest.approx(4.02, abs=0.04), pytest.approx(6.52, abs=0.04))


def test_the_midi_files_bars_line_up_with_the_recording(aligned):
    folder, take = aligned
    saved = load_score(folder / "midi")
    quarters = np.unique([note.quarter for note in saved.notes])
    assert saved.tempo_map.seconds(quarters) == pytest.approx(
        [o["time"] for o in read_log(folder / "log", "onset")], abs=0.002
    )
    assert [saved.locate(quarter)[1] for quarter in quarters] == (take.quarters % 4 + 1).tolist()


def test_one_bad_take_does_not_stop_a_folder(files, tmp_path, capsys):
    (takes := tmp_path / "takes").mkdir()
    for name in ("a.wav", "c.wav"):
        shutil.copy(files / "short.wav", takes / name)
    (takes / "b.wav").write_text("no sound")
    assert run("align", files / "score.mid", "--input", takes, "--csv", tmp_path / "out") == 1
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.csv", "c.csv"]
    assert "Error: b.wav" in capsys.readouterr().err


def test_history_outlives_the_ring(files, tmp_path, performance):
    soundfile.write(tmp_path / "take.wav", np.tile(performance.samples, 6), RATE)
    assert run("align", files / "score.mid", "--input", tmp_path / "take.wav", "--log", tmp_path / "log") == 0
    assert [onset["quarter"] for onset in read_log(tmp_path / "log", "onset")] == 6 * performance.quarters.tolist()


def test_a_rehearsal_teaches_the_players_habits(files, tmp_path, capsys):
    habits = dict.fromkeys(range(4, 64, 4), 0.25)
    score, profile = write_midi(tmp_path / "score.mid", tune()), tmp_path / "profile"
    soundfile.write(tmp_path / "take.wav", play(tune(), speed=0.9, holds=habits).samples, RATE)
    assert run("rehearse", score, tmp_path / "take.wav", "--out", profile) == 0
    concert, hits, followers = play(tune(), holds=habits, wobble=0.015), [], []
    for settings in (load_settings(), load_settings(profile=profile)):
        followers.append(build_follower(tune(), RATE, settings=settings))
        predictions = of(followers[-1].process(concert.samples), "prediction")
        first = {p.quarter: p.onset_time for p in reversed(predictions) if p.onset_time - p.time > 0.2}
        hits.append(
            sum(
                abs(first.get(q, 0) - t) < 0.1
                for q, t in zip(concert.quarters, concert.times, strict=True)
                if q in habits
            )
        )
    assert hits[0] <= 3
    assert hits[1] >= 12
    assert not np.allclose(followers[0].model.bases, followers[1].model.bases)
    assert run("follow", files / "score.mid", "--input", files / "short.wav", "--profile", profile) == 1
    assert "was learned on other notes, those of 'score'" in capsys.readouterr().err
    assert run("rehearse", score, files / "take.wav", "--out", tmp_path / "other") == 1


@pytest.mark.parametrize(("keys", "sound_learned"), [((0, 0), True), ((0, -12), False)])
def test_takes_in_different_keys_teach_only_their_timing(tmp_path, keys, sound_learned):
    score, profile = write_midi(tmp_path / "score.mid", tune()), tmp_path / "profile"
    for n, key in enumerate(keys):
        soundfile.write(tmp_path / f"{n}.wav", play(tune(), speed=0.8, transpose=key).samples, RATE)
    assert run("rehearse", score, tmp_path / "0.wav", tmp_path / "1.wav", "--out", profile) == 0
    plain, rehearsed = (build_follower(tune(), RATE, settings=load_settings(profile=p)).model for p in ("", profile))
    assert np.array_equal(plain.bases, rehearsed.bases) != sound_learned
    assert np.exp(np.median(rehearsed.profile.stretches)) == pytest.approx(1 / 0.8, rel=0.03)


def test_hindsight_finds_a_start_at_the_second_of_two_identical_passages(tmp_path):
    sections = (1, 2, 3, 1, 2, 4, 5)
    score = make_score(
        [
            (note.quarter + 8 * n, *note[1:5])
            for n, seed in enumerate(sections)
            for note in tune(seed, quarters=8).notes
        ],
        parts=2,
    )
    soundfile.write(tmp_path / "take.wav", spliced(play(score), (24, 55)).samples, RATE)
    path = write_midi(tmp_path / "score.mid", score)
    assert run("align", path, "--input", tmp_path / "take.wav", "--log", tmp_path / "log") == 0
    assert read_log(tmp_path / "log", "onset")[0]["quarter"] == 24
