from contextlib import ExitStack

import pytest
from helpers import CHART, tune, write_midi
from stage import Rack, Visit
from xml_scores import document, melody

from scorefollow.web.room import room


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def rack(monkeypatch):
    """With nothing plugged in."""
    monkeypatch.setattr(room, "_RETRY_SECONDS", 0.0)
    return Rack(monkeypatch)


@pytest.fixture
def folder(tmp_path):
    (scores := tmp_path / "scores" / "jazz").mkdir(parents=True)
    (scores / "chart.txt").write_text(CHART)
    (scores.parent / "duo.xml").write_text(document(melody(1, 2), melody(2, 2), title="Duo", names=["Violin", "Cello"]))
    (scores.parent / "shopping.txt").write_text("Milk and rosin")
    write_midi(scores.parent / "tune.mid", tune(quarters=4))
    return scores.parent


@pytest.fixture
def enter(rack, folder, tmp_path):
    """Opens a room, until the stack that it is given closes."""
    return lambda stack: Visit(stack, folder, tmp_path / "data")


@pytest.fixture
def visit(enter):
    with ExitStack() as stack:
        yield enter(stack)
