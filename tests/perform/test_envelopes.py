"""How a recording's chords swell and are let go, on tones of known shape."""

from contextlib import closing

import numpy as np
import pytest
import soundfile

from scorefollow.perform.backing.chord_times import ABSENT, ChordTimes
from scorefollow.perform.backing.envelopes import find_releases, find_swells
from scorefollow.perform.backing.tape import open_tape

RATE = 8000
TIME = np.arange(RATE) / RATE
SHAPES = {  # the level over a second, the swell, and the release
    "struck": (np.exp(-2 * TIME), 0.0, ABSENT),
    "blown": (np.minimum(TIME / 0.09, 1) * (TIME < 0.7), 0.06, 0.68),
    "crescendo": (TIME, 0.1, ABSENT),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_swell_and_release(tmp_path, shape):
    level, swell, release = SHAPES[shape]
    soundfile.write(tmp_path / "chord.wav", 0.5 * level * np.sin(2 * np.pi * 400 * TIME), RATE)
    takes = ChordTimes(np.array([0.0, ABSENT]), np.array([1.0, ABSENT]))
    with closing(open_tape(tmp_path / "chord.wav")) as tape:
        assert find_swells(tape, takes) == pytest.approx([swell, 0.0], abs=0.01)
        assert find_releases(tape, takes) == pytest.approx([release, ABSENT], abs=0.01)
