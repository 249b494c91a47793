"""What the room remembers, and that none of it is lost."""

import errno
import json
from contextlib import ExitStack

import pytest
from helpers import tune, write_midi
from xml_scores import document, melody

from scorefollow.web.room import memory
from scorefollow.web.room.choices import Choices, read_choices, renumbered
from scorefollow.web.room.library import Piece
from scorefollow.web.room.memory import Memory


def chosen(path):
    return {row["file"]: row["choices"] for row in json.loads(path.read_text())["pieces"]}


def failing(number):
    def fail(*_):
        raise OSError(number, "The disk says no")

    return fail


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_of_the_rooms_file(tmp_path, encoding):
    piece = {"file": "/Lieder/Träume.mxl", "song": ""}
    stored = {"version": 1, "pieces": [piece | {"choices": {"key": -2, "muted": [2]}}], "set_list": [piece]}
    (tmp_path / "room.json").write_text(json.dumps(stored, ensure_ascii=False), encoding)
    found = Memory(tmp_path / "room.json")
    assert read_choices(found.now.pieces[Piece(**piece)]["choices"], "") == (Choices(key=-2, muted=(2,)), {})
    assert ([*found.now.sets.pieces], found.notices) == ([Piece(**piece)], ())


@pytest.mark.parametrize(
    ("text", "told"), [('{"version": 3}', "later release"), ('{"vers', "put aside"), ("[]", "aside")]
)
def test_a_file_that_cannot_be_read_is_never_lost(tmp_path, text, told):
    (tmp_path / "room.json").write_text(text)
    found = Memory(tmp_path / "room.json")
    found.remember(Piece("a"), [], Choices())
    found.sync()
    assert told in found.notices[0].text
    assert text in [path.read_text() for path in tmp_path.iterdir()]
    assert [*found.now.pieces] == [Piece("a")]


@pytest.mark.parametrize(("name", "number"), [("read_limited", errno.EIO), ("replacing", errno.ENOSPC)])
def test_a_choice_is_written_once_the_disk_works_again(tmp_path, monkeypatch, name, number):
    first = Memory(path := tmp_path / "room.json")
    first.remember(Piece("a"), [], Choices(key=1), ["key"])
    first.sync()
    with monkeypatch.context() as patch:
        patch.setattr(memory, name, failing(number))
        second = Memory(path)
        second.remember(Piece("a"), [], Choices(tempo=60), ["tempo"])
        second.sync()
        assert "not being saved" in second.notices[0].text
    second.sync()
    assert (chosen(path)["a"]["key"], chosen(path)["a"]["tempo"], second.notices) == (1, 60, ())
    assert [*tmp_path.glob("*.json")] == [path]


def test_a_bad_value_costs_only_itself(enter, stack, folder, tmp_path):
    rows = [{"file": str(folder / "duo.xml"), "choices": {"key": 2, "tempo": "fast", "balance": [float("nan")]}}]
    rows += [{"song": "of no file"}, {"file": str(folder / "tune.mid"), "choices": {"key": -1}}]
    (tmp_path / "data").mkdir()
    (tmp_path / "data/room.json").write_text(json.dumps({"version": 1, "pieces": rows, "set_list": [3, rows[2]]}))
    visit = enter(stack)
    assert visit.open("duo.xml")["choices"]["key"] == 2
    assert [piece["name"] for piece in visit.is_told("tempo cannot be 'fast'")["set"]] == ["tune"]
    assert visit.stored("duo.xml")["tempo"] == "fast"
    visit.choose(tempo=70)
    assert not [message for message in visit.get("room")["messages"] if "tempo" in message]
    assert visit.open("tune.mid")["choices"]["key"] == -1
    assert "of no file" in (tmp_path / "data/room.json").read_text()


@pytest.mark.parametrize("bad", [{"balance": [float("nan")]}, {"balance": [9]}, {"muted": ["x"]}, {"volume": 1e999}])
def test_a_value_out_of_range_is_refused(visit, bad):
    before = visit.open("duo.xml")["choices"]
    assert visit.ask("choose", bad) == 400
    assert visit.stored("duo.xml") == before


def test_two_rooms_keep_each_others_choices_and_set_lists(enter, stack):
    one, other = enter(stack), enter(stack)
    one.open("duo.xml"), other.open("duo.xml")
    one.choose(key=2), other.choose(tempo=80), one.choose(part="1"), other.choose(volume=0.5)
    one.ask("set", "add", one.piece("tune.mid")), other.ask("set", "add", one.piece("duo.xml"))
    one.open("tune.mid")
    assert one.stored("duo.xml").items() >= {"key": 2, "tempo": 80, "part": "1", "volume": 0.5}.items()
    assert [piece["name"] for piece in one.get("room")["set"]] == ["tune", "duo"]


def test_a_choice_just_before_closing_is_stored(enter):
    with ExitStack() as stack:
        visit = enter(stack)
        visit.open("duo.xml")
        visit.ask("choose", {"part": "2"})
        visit.ask("choose", {"volume": 0.3})
    assert visit.stored("duo.xml").items() >= {"part": "2", "volume": 0.3}.items()


@pytest.mark.parametrize("restart", [True, False])
def test_a_moved_score_keeps_its_choices_takes_and_place_in_the_set(enter, stack, folder, restart):
    visit = enter(stack)
    visit.ask("set", [visit.piece(name) for name in ("tune.mid", "duo.xml", "jazz/chart.txt")])
    visit.open("duo.xml")
    visit.choose(key=3)
    take = visit.record(0.05)
    if restart:
        stack.close()
    (folder / "duo.xml").rename(folder / "jazz/Sonata.musicxml")
    (folder / "tune.mid").rename(folder / "Encore.mid")
    visit = enter(stack) if restart else visit
    assert [piece["name"] for piece in visit.get("room")["set"]] == ["Encore", "Sonata", "chart"]
    assert (visit.open("jazz/Sonata.musicxml")["choices"]["key"], visit.get("room")["takes"]) == (3, [take])
    write_midi(folder / "duo.xml", tune(seed=3, quarters=4))  # another piece takes the old name
    assert (visit.open("duo.xml")["choices"]["key"], visit.get("room")["takes"]) == (None, [])


def test_a_copy_begins_with_the_choices_and_takes_of_its_original(visit, folder):
    visit.open("duo.xml")
    visit.choose(key=3)
    take = visit.record(0.05)
    (folder / "copy.xml").write_bytes((folder / "duo.xml").read_bytes())
    assert (visit.open("copy.xml")["choices"]["key"], visit.get("room")["takes"]) == (3, [take])
    visit.choose(key=-1)
    assert visit.open("duo.xml")["choices"]["key"] == 3


def test_the_violinist_keeps_the_violin_when_a_part_is_inserted_above(visit, folder):
    visit.open("duo.xml")
    visit.choose(part="1", balance=[1, 0.5], muted=[2])
    (folder / "duo.xml").write_text(
        document(melody(3, 2), melody(1, 2), melody(2, 2), names=["Oboe", "Violin", "Cello"])
    )
    expected = {"part": "2", "balance": [1, 1, 0.5], "muted": [3]}
    assert visit.open("duo.xml")["choices"].items() >= expected.items()
    assert visit.room.status.plan.solo == {1}
    visit.choose(muted=[1])
    assert visit.open("duo.xml")["choices"].items() >= (expected | {"muted": [1]}).items()


@pytest.mark.parametrize(
    ("part", "now", "expected"),
    [
        ("3 left", "Flute Violin Violin Piano", ("4 left", "")),
        ("2,3", "Piano Violin Violin", ("3,1", "")),
        ("violin", "Piano Violin Violin", ("violin", "")),
        ("2", "Violin Violin Violin Piano", ("", "Violin")),
        ("3", "Violin Violin Harp", ("", "Piano")),
    ],
)
def test_a_part_is_found_by_its_name_or_not_at_all(part, now, expected):
    choices, lost = renumbered(Choices(part=part), ["Violin", "Violin", "Piano"], now.split())
    assert (choices.part, lost) == expected
