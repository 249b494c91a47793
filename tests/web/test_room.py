"""The room through its routes, on a machine with no microphone or loudspeaker."""

import io
import json
import warnings
from contextlib import ExitStack, closing
from urllib.parse import quote, urlsplit

import pytest
import soundfile
from helpers import CHART, play, tune, wait_for, write_midi
from reader import fetch, status
from xml_scores import document, melody

from scorefollow import ScorefollowError, ScorefollowWarning
from scorefollow.io.devices.keyboard import KeyboardFile
from scorefollow.session import wiring
from scorefollow.session.demo import DemoTake
from scorefollow.web import server
from scorefollow.web.room import opening
from scorefollow.web.room import room as room_module
from scorefollow.web.room.choices import Choices
from scorefollow.web.room.library import Entry, create
from scorefollow.web.room.memory import Memory
from scorefollow.web.room.room import Room
from scorefollow.web.room.routes import Routes
from scorefollow.web.stand import Stand

pytestmark = pytest.mark.filterwarnings("ignore::scorefollow.ScorefollowWarning")
PLAYLIST = "irealbook://" + quote("One=Me=Swing=C=n=[C |F |G7 |C Z=Two=Me=Swing=F=n=[F |Bb |C7 |F Z=")


class Visit:
    def __init__(self, stack, folder, data):
        self.folder, listening = folder, server.Server(port=0, secret=True)
        self.room = room = stack.enter_context(closing(Room(folder, data)))
        stack.enter_context(closing(Stand(room.session, listening, Routes(room, listening).table(), room.news)))
        self.address = listening.address

    def get(self, name):
        return json.loads(fetch(self.address, f"{name}.json")[1])

    def ask(self, *command):
        return status(self.address, "do", json.dumps(command))

    def until(self, is_so):
        return wait_for(lambda: is_so(state := self.get("room")) and state, "the room", 60)

    def is_told(self, words):
        return self.until(lambda state: any(words in message for message in state["messages"]))

    def open(self, name, in_set=False):
        self.ask("open", {"file": str(self.folder / name)}, in_set)
        return self.until(lambda state: state["piece"] and state["piece"]["file"].endswith(name))["piece"]


@pytest.fixture(autouse=True)
def no_devices(monkeypatch):
    def absent(*_, **__):
        raise ScorefollowError("There is no such device.")

    for module, name in ((opening, "Microphone"), (opening, "Speakers"), (wiring, "Speakers")):
        monkeypatch.setattr(module, name, absent)


@pytest.fixture
def folder(tmp_path):
    (scores := tmp_path / "scores" / "jazz").mkdir(parents=True)
    (scores / "chart.txt").write_text(CHART)
    (scores.parent / "duo.xml").write_text(document(melody(1, 2), melody(2, 2)))
    (scores.parent / "shopping.txt").write_text("Milk and rosin")
    write_midi(scores.parent / "tune.mid", tune(quarters=4))
    return scores.parent


@pytest.fixture
def visit(folder, tmp_path):
    with ExitStack() as stack:
        yield Visit(stack, folder, tmp_path / "data")


def test_only_the_folders_scores_are_listed_and_reached(visit, folder, tmp_path):
    (tmp_path / "private.txt").write_text(CHART)
    (folder / "link.txt").symlink_to(tmp_path / "private.txt")
    listed = [(score["in"], score["name"]) for score in visit.get("library")["scores"]]
    assert listed == [("", "duo"), ("", "tune"), ("jazz", "chart")]
    for name, path in (("link", folder / "link.txt"), ("private", folder / ".." / "private.txt")):
        visit.ask("open", {"file": str(path)}, False)
        assert visit.is_told(f"{name} is not in")["piece"] is None
    visit.open("tune.mid")
    assert status(visit.address, "take.wav?name=../../../private") == 400


@pytest.mark.parametrize(("path", "body"), [("do", '["demo"]'), ("upload?name=a.txt", CHART), ("live", None)])
def test_host_origin_and_secret_are_checked(visit, path, body):
    assert status(visit.address, path, body, Host="elsewhere.example") == 403
    assert status(visit.address, path, body, Origin="http://elsewhere.example") == 403
    assert status(visit.address, f"/{path}", body) == 403


def test_a_bad_file_or_choice_is_told_and_the_piece_goes_on(visit, tmp_path):
    visit.open("tune.mid")
    run = visit.room.session.run
    assert status(visit.address, "upload?name=scan.pdf", b"%PDF-1.4") == 200
    visit.is_told("Cannot use scan.pdf as a score: it is a PDF")
    visit.ask("choose", {"part": "tuba"})
    visit.is_told("No part matches 'tuba'")
    assert visit.ask("choose", {"tempo": 9000}) == visit.ask("dance") == visit.ask("open", 3, False) == 400
    assert b"32 MB" in fetch(visit.address, "upload?name=film.mid", b"", **{"Content-Length": str(2**30)})[1]
    assert (visit.room.session.run, visit.room.session.running, visit.get("library")["kept"]) == (run, True, [])


def test_dropped_files_stay_in_their_folder_and_replace_nothing(visit, tmp_path):
    for text in (CHART, CHART, CHART + "\n| C |"):
        status(visit.address, "upload?name=../a.txt", text)
    visit.until(lambda state: state["piece"] and state["piece"]["name"] == "a (2)")
    assert sorted(path.name for path in (tmp_path / "data").rglob("*.txt")) == ["a (2).txt", "a.txt"]
    assert create(tmp_path / "data" / "scores", "a", ".txt").name == "a (3).txt"


def test_a_pasted_playlist_offers_its_songs(visit):
    visit.ask("link", PLAYLIST)
    playlist = visit.until(lambda state: state["playlist"])["playlist"]
    assert playlist["titles"] == ["One", "Two"]
    visit.ask("open", {"file": playlist["file"], "song": "Two"}, False)
    assert [0, "F"] in visit.until(lambda state: state["piece"])["piece"]["keys"]


def test_choices_are_remembered_for_each_piece_and_a_missing_device_is_told(folder, tmp_path):
    choices = {"part": "2", "key": -2, "octave": -1, "tempo": 66, "count_in": 3, "concert": True, "speakers": "USB"}
    with ExitStack() as stack:
        first = Visit(stack, folder, tmp_path / "data")
        assert first.open("duo.xml")["new"]
        first.ask("choose", choices)
        first.is_told("There is no accompaniment")
        first.is_told("Nothing is listening")
        assert first.open("tune.mid")["choices"].items() >= {"part": "", "tempo": None, "speakers": "USB"}.items()
    with ExitStack() as stack:
        second = Visit(stack, folder, tmp_path / "data")
        assert [piece["name"] for piece in second.get("library")["recent"]] == ["tune", "duo"]
        assert second.open("duo.xml")["choices"].items() >= choices.items()
        plan = second.room.session.run.plan
        assert (plan.solo, plan.settings.transpose, plan.settings.tempo, plan.settings.jumps) == ({1}, -14, 66, False)
        (folder / "duo.xml").write_text(document(melody(1, 2)))
        second.open("duo.xml")
        second.is_told("no longer fits")


def test_a_set_list_goes_on_when_a_piece_has_ended(visit, folder, monkeypatch):
    monkeypatch.setattr(room_module, "_APPLAUSE_SECONDS", 0.1)
    monkeypatch.setattr(opening, "Microphone", lambda _: DemoTake(play(tune(quarters=4)), [], None))
    visit.ask("set", [{"file": str(folder / name)} for name in ("tune.mid", "jazz/chart.txt")])
    visit.open("tune.mid", in_set=True)
    visit.until(lambda state: state["piece"]["name"] == "chart")


def test_takes_in_one_second_are_all_kept(visit):
    visit.open("tune.mid")
    for on in (True, False) * 3:
        visit.ask("record", on)
    takes = visit.until(lambda state: len(state["takes"]) == 3 and state["lastTake"] == state["takes"][0])["takes"]
    assert json.loads(fetch(visit.address, f"review.json?name={quote(takes[0])}")[1])["version"] == 1


def test_a_keyboards_take_can_be_heard(visit, folder, monkeypatch):
    write_midi(folder / "long.mid", tune())
    monkeypatch.setattr(opening, "KeyboardPort", lambda _: KeyboardFile(folder / "long.mid"))
    visit.open("long.mid")
    visit.ask("choose", {"keyboard": "piano"})
    visit.until(lambda state: state["piece"]["choices"]["keyboard"])
    visit.ask("record", True)
    wait_for(lambda: (visit.room.news()["recording"] or 0) > 1, "a second of playing")
    visit.ask("record", False)
    name = visit.until(lambda state: state["lastTake"])["lastTake"]
    samples, _ = soundfile.read(io.BytesIO(fetch(visit.address, f"take.wav?name={quote(name)}")[1]))
    assert abs(samples).max() > 0.01


def test_the_code_for_a_tablet_comes_only_once_the_network_is_allowed(visit, monkeypatch):
    monkeypatch.setattr(server, "network_address", lambda: "::1")
    assert (visit.get("room")["shared"], status(visit.address, "qr.svg")) == (None, 404)
    assert visit.ask("share") == 200
    shared = visit.get("room")["shared"]
    assert (urlsplit(shared).hostname, status(shared), status(shared, "/")) == ("::1", 200, 403)
    assert b"<svg" in fetch(visit.address, "qr.svg")[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_of_the_rooms_file(tmp_path, encoding):
    piece = {"file": "/Lieder/Träume.mxl", "song": ""}
    stored = {"version": 1, "pieces": [piece | {"choices": {"key": -2, "muted": [2]}}], "set_list": [piece]}
    (tmp_path / "room.json").write_text(json.dumps(stored, ensure_ascii=False), encoding)
    with warnings.catch_warnings(action="error"):
        memory = Memory(tmp_path / "room.json")
    assert (memory.pieces, memory.set_list) == ({Entry(**piece): Choices(key=-2, muted=(2,))}, [Entry(**piece)])


@pytest.mark.parametrize(
    ("text", "told"), [('{"version": 2}', "later release"), ('{"vers', "put aside"), ("[]", "aside")]
)
def test_a_file_that_cannot_be_read_is_never_lost(tmp_path, text, told):
    (tmp_path / "room.json").write_text(text)
    with pytest.warns(ScorefollowWarning, match=told):
        memory = Memory(tmp_path / "room.json")
    memory.remember(Entry("a"), Choices())
    assert text in [path.read_text() for path in tmp_path.iterdir()]
    assert [*memory.pieces] == [Entry("a")]


def test_a_recording_needs_a_part_and_is_reached_only_by_its_name(visit, tmp_path):
    assert b"choose your part" in fetch(visit.address, "backing?name=piano.wav", b"sound")[1]
    visit.open("tune.mid")
    visit.ask("choose", {"part": "1"})
    visit.until(lambda state: state["piece"]["choices"]["part"])
    for _ in range(2):
        assert status(visit.address, "backing?name=../piano.wav", b"no sound") == 200
        visit.is_told("piano.wav is not a recording")
    assert [path.name for path in (tmp_path / "data" / "backings").iterdir()] == ["piano.wav"]
    visit.ask("choose", {"backing": "../room.json"})
    visit.is_told("is not there")
