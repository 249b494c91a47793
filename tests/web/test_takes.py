"""The room's takes: that they hold what was played, and that none is lost."""

import errno
import io
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import need, tune, wait_for, write_midi
from xml_scores import document, melody

from scorefollow.base.storage import spare
from scorefollow.io.devices.keyboard import KeyboardFile
from scorefollow.io.files.recorder import WaveRecorder
from scorefollow.score.score import Movement
from scorefollow.session import setup
from scorefollow.session.commands import Command
from scorefollow.session.demo import RATE
from scorefollow.web.room.library import Library


def heard(visit, name):
    return soundfile.read(io.BytesIO(visit.take("take.wav", name)[1]), dtype="float32")[0]


@pytest.fixture
def counting(rack):
    """The microphone's samples rise steadily, so that a gap or a silence shows."""
    rack.sound = np.arange(1, 2**22, dtype=np.float32) / 2**23
    rack.plugged |= {("microphone", None), ("microphone", "USB")}


def is_unbroken(samples):
    return len(samples) > 0 and samples[0] > 0 and (np.diff(samples) == 2.0**-23).all()


def test_takes_in_one_second_are_all_kept_and_hold_what_was_played(counting, visit):
    visit.open("tune.mid")
    names = [visit.record(0.1) for _ in range(3)]
    assert visit.get("room")["takes"] == names[::-1]
    takes = [heard(visit, name) for name in names]
    assert all(is_unbroken(take) and len(take) > 0.1 * RATE for take in takes)
    assert takes[0][-1] < takes[1][0] < takes[1][-1] < takes[2][0]
    assert json.loads(visit.take("review.json", names[0])[1])["version"] == 1


def test_a_take_goes_on_through_stop_and_changes_and_is_listed_only_when_complete(counting, visit, enter, stack):
    other = enter(stack)
    visit.open("duo.xml"), other.open("duo.xml")
    visit.ask("record", True)
    (path,) = wait_for(lambda: [path for path in visit.data.rglob("*.wav") if path.stat().st_size], "the take")
    visit.room.send(Command("stop"))
    visit.choose(key=2), visit.choose(part="1"), visit.choose(tempo=50)
    for room in (visit, other):
        assert (room.get("room")["takes"], room.take("take.wav", path.stem)[0]) == ([], 400)
    seconds = visit.room.status.recording
    visit.choose(microphone="USB")
    wait_for(lambda: visit.room.status.recording, "the next take")
    visit.open("tune.mid")
    assert visit.room.status.recording is None
    second, first = other.until(lambda state: len(state["takes"]) == 2)["takes"]
    assert is_unbroken(heard(other, second))
    assert is_unbroken(heard(other, first))
    assert len(heard(other, first)) >= round(seconds * RATE)


def test_a_full_disk_ends_the_take_and_keeps_its_beginning(counting, visit, monkeypatch):
    visit.open("tune.mid")
    visit.ask("record", True)
    wait_for(lambda: sum(path.stat().st_size for path in visit.data.rglob("*.wav")) > 9000, "some sound")

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(WaveRecorder, "write", full)
        (name,) = visit.is_told("No space left on device. What was recorded until then is kept")["takes"]
        assert visit.room.news()["recording"] is None
        visit.ask("record", True)
        assert visit.is_told("Nothing was recorded")["takes"] == [name]
    assert is_unbroken(heard(visit, name))
    visit.record(0.05)
    assert not visit.get("room")["messages"]


def test_a_keyboards_take_can_be_heard_even_if_the_room_was_killed(visit, folder, monkeypatch):
    write_midi(folder / "long.mid", tune())
    monkeypatch.setattr(setup, "KeyboardPort", lambda _: KeyboardFile(folder / "long.mid"))
    visit.open("long.mid")
    visit.choose(keyboard="piano")
    visit.ask("record", True)
    (keys,) = wait_for(lambda: [path for path in visit.data.rglob("*.mid") if path.stat().st_size > 50], "some keys")
    (keys.parent / "killed.mid").write_bytes(keys.read_bytes())  # all that a kill at this moment would leave
    visit.ask("record", False)
    assert visit.until(lambda state: state["lastTake"])["takes"] == ["killed", keys.stem]
    for name in ("killed", keys.stem):
        assert abs(heard(visit, name)).max() > 0.01
    assert visit.take("review.json", "killed") == (200, b"{}")


def test_a_take_is_listed_and_drawn_in_the_movements_that_it_reaches(rack, visit, monkeypatch):
    score = replace(tune(quarters=24), movements=(Movement(0.0), Movement(8.0, 2), Movement(16.0, 3)))
    monkeypatch.setattr(Library, "read", lambda *_: score)
    visit.open("tune.mid")
    visit.choose(movement=3)
    third = visit.record(0.05)
    folder = next(visit.data.rglob("*.wav")).parent
    path, bars = [[0, 4], [1, 7], [2, 9]], [{"quarter": 4, "tempo": 90}, {"quarter": 8, "tempo": 80}]
    (folder / "1 released.json").write_text(json.dumps({"version": 1, "path": path, "bars": bars}))
    soundfile.write(folder / "1 released.wav", np.ones(9), RATE)
    for movement, takes in (None, [third, "1 released"]), (1, ["1 released"]), (3, [third]), (2, ["1 released"]):
        visit.choose(movement=movement)
        assert visit.get("room")["takes"] == takes
    assert json.loads(visit.take("review.json", "1 released")[1]) == {"version": 1, "path": path[2:], "bars": bars[1:]}


def test_spare_files_are_swept_away_unless_they_are_being_written(enter, stack, tmp_path):
    names = [
        "backings/.arriving (2)",
        "takes/a/.0123456789abcdef.partial",
        ".0123456789abcdef.partial",
        "takes/a/.mine",
    ]
    (tmp_path / "data/backings").mkdir(parents=True)
    with spare(tmp_path / "data/backings") as live:
        paths = [*(tmp_path / "data" / name for name in names), Path(live.name)]
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            os.utime(path, (0, 0))
        enter(stack)
        assert [path.exists() for path in paths] == [False, False, False, True, True]


def test_the_engraver_ends_with_a_room_that_is_killed(tmp_path):
    need(sys.platform == "linux", "elsewhere it ends only when its time is up")
    (tmp_path / "long.xml").write_text(document(*[melody(1, 1500)] * 4))
    code = """if True:
        import asyncio, sys
        from scorefollow.web.engraving.edition import Edition
        from scorefollow.web.engraving.engravings import Engravings
        async def read():
            return [_ async for _ in Engravings().systems("", open(sys.argv[1], "rb").read(), Edition(2000))]
        asyncio.run(read())"""
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "long.xml"]) as room:
        children = Path(f"/proc/{room.pid}/task/{room.pid}/children")
        engraver = Path("/proc", wait_for(lambda: children.read_text().split(), "the engraver")[0])
        wait_for(lambda: "verovio" in (engraver / "maps").read_text(), "its work")
        room.kill()

    def has_ended():
        try:
            return "zombie" in (engraver / "status").read_text()
        except OSError:
            return True

    assert wait_for(has_ended, "the engraver to end", 2)
