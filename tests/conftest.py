import ctypes.util
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest
import soundfile
from helpers import need, write_midi
from hypothesis import HealthCheck, settings
from reader import Reader
from rig import Rig

from scorefollow.session import demo as demo
from scorefollow.session.demo import minuet as piece

settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["SCOREFOLLOW_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["SCOREFOLLOW_DATA"] = str(tmp_path_factory.mktemp("data"))
    os.environ["BROWSER"] = "true"  # --view opens nothing
    os.environ |= {"JACK_DEFAULT_SERVER": f"test{os.getpid()}", "JACK_NO_START_SERVER": "1"}


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("SCOREFOLLOW_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "corpus").is_dir():  # they are not in the repository, so CI too may be without them
        pytest.skip("the benchmark's recordings are absent: set SCOREFOLLOW_SHARED")
    return folder


@pytest.fixture(scope="session")
def fluidsynth():
    need(ctypes.util.find_library("fluidsynth"), "the FluidSynth library is not installed")


@pytest.fixture
def rig():
    need(shutil.which("jackd") and ctypes.util.find_library("portaudio"), "JACK or PortAudio is not installed")
    with Rig() as running:
        yield running


@pytest.fixture(scope="module")
def chromium():
    with closing(Reader()) as running:
        yield running


@pytest.fixture
def reader(chromium):
    yield chromium
    assert not chromium.leave()


@pytest.fixture(scope="session")
def minuet():
    return piece()


@pytest.fixture(scope="session")
def performance(minuet):
    return demo.perform(minuet)[0]


@pytest.fixture(scope="session")
def files(tmp_path_factory, minuet, performance):
    """A folder with the minuet as score.mid, its performance as take.wav, and the first six seconds as short.wav."""
    folder = tmp_path_factory.mktemp("minuet")
    write_midi(folder / "score.mid", minuet)
    soundfile.write(folder / "take.wav", performance.samples, demo.RATE, "FLOAT")
    soundfile.write(folder / "short.wav", performance.samples[: 6 * demo.RATE], demo.RATE, "FLOAT")
    return folder
