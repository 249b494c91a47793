"""Which sound font is played, and how."""

import numpy as np
import pytest

from scorefollow import ScorefollowError
from scorefollow.audio.synth import soundfonts
from scorefollow.audio.synth.synth import choose_synth, default_soundfont, open_synth
from scorefollow.base import midi
from scorefollow.cli.doctor import _soundfont


@pytest.fixture
def folders(tmp_path, monkeypatch):
    (tmp_path / "own").mkdir()
    monkeypatch.setattr(soundfonts, "_SYSTEM_FOLDERS", (str(tmp_path), str(tmp_path / "absent")))
    monkeypatch.setattr(soundfonts, "own_folder", lambda: tmp_path / "own")
    return tmp_path


def test_playback_takes_the_best_font_and_the_follower_keeps_its_own(fluidsynth, folders):
    (folders / "Drums.sf2").touch()
    assert choose_synth("auto", "", audible=True) == default_soundfont()
    with pytest.raises(ScorefollowError, match="fluid-soundfont-gm"):
        _soundfont("")
    for name in "MuseScore_General_Lite.sf3", "FluidR3_GM.sf2", "own/Mine.SF2":
        (folders / name).write_bytes(b"RIFF\0\0\0\0sfbk")
        assert choose_synth("auto", "", audible=True) == folders / name
        assert choose_synth("auto", "") == default_soundfont()


def test_a_part_sounds_on_its_side(fluidsynth):
    synth = open_synth(44_100, default_soundfont())
    synth.send(midi.control(0, 10, 0))
    synth.send(midi.note_on(0, 60, 100))
    left, right = np.std(synth.render_stereo(4410), axis=0)
    synth.close()
    assert left > 10 * right


def test_the_embedded_synthesizer_can_count_in():
    synth = open_synth(44_100, None)
    synth.send(midi.note_on(midi.DRUM_CHANNEL, midi.SIDE_STICK, 100))
    assert abs(synth.render(4410)).max() > 0.05
    assert abs(synth.render(4410)).max() < 0.001
