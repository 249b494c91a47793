"""The first run's compile, in several processes."""

import os
import subprocess
import sys

from scorefollow.io.compiler import compiled_together

START = """
import sys
import numpy as np
from scorefollow.io import compiler
compiler._cores = lambda: 2
"""
FOLLOWER = """
import scorefollow
from scorefollow.session.demo.minuet import minuet
def note(calls):
    print(*sorted({module + "." + name for module, name, _ in calls}))
    sys.exit()
compiler._compile_apart = note
from scorefollow.audio.echo.canceller import EchoCanceller
from scorefollow.follow.follower import Follower
from scorefollow.follow.prepare.model import prepare
model = prepare(minuet(), scorefollow.Settings(), sound=False)
compiler.compiled_together(lambda: Follower(model, scorefollow.Settings(), 48_000), lambda: EchoCanceller(48_000))
"""
SMALL = """
from scorefollow.audio import framer
compiler.compiled_together(lambda: list(framer.Framer(8000).push(np.ones(80, np.float32))))
print(len(framer._advance.stats.cache_hits), len(framer._advance.signatures))
"""


def run(code, cache):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.run([sys.executable, "-c", START + code], env=env, check=True, capture_output=True, text=True)


def test_a_child_compiles_what_the_run_then_loads(tmp_path):
    assert run(SMALL, tmp_path).stdout.split() == ["1", "1"]


def test_the_dry_run_gets_through_a_whole_follower(tmp_path):
    """It stops early if a stand-in's result is of no use, and then most of the compile is on one core again."""
    noted = {name.removeprefix("scorefollow.") for name in run(FOLLOWER, tmp_path).stdout.split()}
    assert {"audio.ear.network._listen", "follow.default.slow.belief._update", "audio.echo.kalman._step"} <= noted


def test_with_nothing_to_compile_it_builds_once():
    built = []
    assert compiled_together(lambda: built.append(1) or 7, built.clear) == 7
    assert len(built) == 1
