import os
import subprocess

import numpy as np
import pytest
from helpers import COMMAND, make_score

from scorefollow import ScorefollowError, load_settings
from scorefollow.audio.synth import synth
from scorefollow.follow.prepare import cache
from scorefollow.follow.prepare.model import prepare


@pytest.fixture
def built(tmp_path, monkeypatch):
    """Prepares a score in an empty cache, and says whether that took any work."""
    monkeypatch.setenv("SCOREFOLLOW_CACHE", str(tmp_path))

    def run(pitch=60, **changes):
        progress = []
        model = prepare(make_score([(0, 1, pitch), (1, 1, 67)]), load_settings(**changes), progress.append)
        assert np.isfinite(model.bases).all()
        return bool(progress)

    return run


def test_keyed_by_score_settings_and_version(built, monkeypatch):
    assert [built(), built(), built(pitch=61), built(beta=1), built()] == [True, False, True, True, False]
    monkeypatch.setattr(cache, "VERSION", cache.VERSION + 1)
    assert built()


@pytest.mark.parametrize("damage", [lambda d: b"", lambda d: d[:-99], lambda d: d[:900] + b"\x01\x02\x03" + d[903:]])
def test_a_damaged_entry_is_rebuilt(built, tmp_path, damage):
    built()
    [entry] = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [built(), built()] == [True, False]


def test_an_unwritable_cache_only_costs_time(built, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SCOREFOLLOW_CACHE", str(tmp_path / "file/cache"))
    assert [built(), built()] == [True, True]


def test_without_fluidsynth(minuet, monkeypatch):
    monkeypatch.setattr(synth, "_binding", lambda: None)
    assert prepare(minuet, load_settings()).synth_name == "the embedded synthesizer"
    with pytest.raises(ScorefollowError, match="apt install fluidsynth"):
        prepare(minuet, load_settings(soundfont="piano.sf2"))


def test_a_wrong_sound_font(minuet, files, fluidsynth):
    with pytest.raises(ScorefollowError, match="not a sound font"):
        prepare(minuet, load_settings(soundfont=files / "take.wav"))


def test_the_run_that_compiles_gives_the_same_events_as_later_ones(files, tmp_path):
    words = [*COMMAND, "follow", files / "score.mid", "--input", files / "short.wav", "--log", "-"]
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.run(words, env=fresh, capture_output=True, check=True).stdout for _ in range(2))
    assert first.count(b"\n") > 600
    assert first == second
