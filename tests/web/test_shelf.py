"""The shelf: titles and the search, and adding, renaming, replacing and removing scores."""

from contextlib import ExitStack
from urllib.parse import quote, urlencode

from helpers import CHART, wait_for
from reader import status
from selenium.webdriver import Keys
from xml_scores import document, melody

from scorefollow.web.room import library, routes

LIED = document(melody(1, 2), title="Die Forelle").replace(
    "<part-list>", '<identification><creator type="composer">Franz Schubert</creator></identification><part-list>'
)
TUNES = (
    "Blues=Trad.=Swing=C=n=[C |F |G7 |C Z=Blues=Anon.=Swing=F=n=[F |Bb |C7 |F Z=Valse Étrange=Trad.=Waltz=G=n=[G |D Z="
)
PLAYLIST = "irealbook://" + quote(TUNES + "Friday Night")
SONG = "The Ferry\n\nG           C\nRow me over the water\nG          D\nBring me home again\n"


def added(visit, name="duo.xml", text=None):
    status(visit.address, f"upload?name={name}", text or document(melody(1, 2), melody(2, 2), names=["Oboe", "Harp"]))
    return {"file": visit.until()["piece"]["file"]}


def test_titles_composers_and_tunes_are_shown_and_searched(visit, reader, folder):
    (folder / "lc30321236.musicxml").write_text(LIED)
    (folder / "list.html").write_text(f'<a href="{PLAYLIST}">')
    reader.visit(visit.address)
    reader.sees("#scores .name", "Die ForelleFranz Schubert · lc30321236.musicxml")
    reader.sees("#scores .name", "Friday Night3 tunes")

    def found(words):
        reader.find("#search").send_keys(Keys.CONTROL, "a", Keys.NULL, words)
        return reader.texts("#shelves .name")

    assert len(found("schubert FORELLE")) == len(found("lc303")) == 1
    assert (found("tuba"), reader.texts("#found")) == ([], ["Nothing matches “tuba”."])
    assert found("etrange") == ["Valse ÉtrangeTrad. · Friday Night"]
    reader.tap("#tunes .name")
    reader.sees("#title", "Valse Étrange")


def test_a_list_that_is_cut_short_says_so_and_titles_come_in_turn(visit, reader, monkeypatch):
    assert not visit.get("library")["cut"]
    monkeypatch.setattr(library, "_MOST_SCORES", 2)
    monkeypatch.setattr(routes, "_LISTING_SECONDS", -1)
    reader.visit(visit.address)
    reader.sees("#found", "The titles of 2 scores are still being read. scores is too large to list whole.")
    monkeypatch.setattr(routes, "_LISTING_SECONDS", 9)
    reader.sees("#scores .name", "Duo")
    monkeypatch.undo()
    monkeypatch.setattr(library, "_MOST_FILES", 2)
    assert visit.get("library")["cut"]


def test_a_pasted_playlist_keeps_its_name_and_both_tunes_of_one_title(visit):
    visit.ask("text", PLAYLIST)
    playlist = visit.until(lambda state: state["playlist"])["playlist"]
    assert [piece["title"] for piece in visit.get("library")["kept"]] == ["Friday Night"]
    assert playlist["titles"] == ["Blues (in C)", "Blues", "Valse Étrange"]
    for song, composer in (("Blues (in C)", "Trad."), ("Blues", "Anon.")):
        visit.ask("open", {"file": playlist["file"], "song": song}, False)
        assert visit.until()["piece"]["composer"] == composer


def test_a_pasted_song_is_added_renamed_removed_and_brought_back(visit, reader):
    reader.visit(visit.address)
    reader.sees("#scores")
    reader.find("#pasted").send_keys(SONG)
    reader.tap("#add-pasted")
    reader.sees(".song .chord", "G")
    reader.tap("#to-library")
    reader.tap('[aria-label="Rename, replace or remove The Ferry"]')
    reader.find("#new-name").send_keys("<b>Encore", Keys.ENTER)
    reader.sees("#kept .name", "<b>Encore")
    reader.tap("#kept button", "Edit")
    reader.tap("#remove")
    wait_for(lambda: not reader.texts("#kept .name, #recent .name"), "it to go")
    reader.sees("#undoing", "Removed <b>Encore.")
    reader.tap("#undo")
    reader.sees("#kept .name", "<b>Encore")
    reader.tap("#undo")
    reader.sees("#kept .name", "The Ferry")


def test_a_good_file_leaves_the_refusals_of_those_dropped_with_it(visit, reader):
    reader.visit(visit.address)
    reader.sees("#scores")
    bad = {f"scan{n}.pdf": b"%PDF" for n in range(6)}
    reader.drop_all(bad | {"a.txt": CHART.encode(), "song.mp3": b"ID3", "b.txt": SONG.encode()})
    wait_for(
        lambda: len(reader.texts("#kept .name")) == 2 and len(reader.texts("#messages li")) == 7, "all the answers"
    )
    assert all(name in " ".join(reader.texts("#messages li")) for name in [*bad, "song.mp3"])


def test_a_corrected_file_keeps_the_choices_takes_and_place_in_the_set(visit):
    piece = added(visit)
    visit.choose(part="2", key=3)
    take, address = visit.record(0.05), "upload?" + urlencode({"name": "new.musicxml", "replaces": piece["file"]})
    visit.ask("set", "add", piece)
    status(visit.address, address, b"%PDF")
    visit.is_told("Cannot use new.musicxml as a score")
    assert len(visit.room.status.plan.score.bars) == 2
    status(visit.address, address, document(*[melody(3, 5)] * 3, names=["Flute", "Oboe", "Harp"]))
    state = visit.until(lambda _: len(visit.room.status.plan.score.bars) == 5)
    assert (state["piece"]["choices"]["part"], state["piece"]["choices"]["key"], state["takes"]) == ("3", 3, [take])
    assert len(state["set"]) == len(visit.get("library")["kept"]) == 1
    visit.ask("undo")
    assert visit.until(lambda _: len(visit.room.status.plan.score.bars) == 2)["piece"]["choices"]["part"] == "2"


def test_a_removed_score_comes_back_whole_and_another_of_its_name_inherits_nothing(visit):
    piece = added(visit)
    visit.choose(key=3)
    take = visit.record(0.05)
    visit.ask("set", [visit.piece("tune.mid"), piece, visit.piece("duo.xml")])
    visit.ask("remove", piece)
    assert (len((state := visit.until())["sets"]["pieces"]), state["sets"]["elsewhere"]) == (2, 0)
    assert added(visit, text=LIED) == piece
    assert (visit.until()["piece"]["choices"]["key"], visit.until()["takes"]) == (None, [])
    visit.ask("undo")
    visit.ask("open", visit.until()["set"][1], False)
    assert (visit.until()["piece"]["choices"]["key"], visit.until()["takes"]) == (3, [take])


def test_a_title_lasts_and_the_players_own_folder_is_never_changed(enter, folder):
    with ExitStack() as stack:
        visit = enter(stack)
        visit.ask("rename", added(visit), "Second dance")
        for command in (["remove", visit.piece("tune.mid")], ["rename", visit.piece("tune.mid"), "x"]):
            visit.ask("dismiss"), visit.ask(*command)
            visit.is_told("tune is not among the scores that were added here")
        assert status(visit.address, "upload?" + urlencode({"replaces": folder / "tune.mid"}), CHART) == 400
        assert (folder / "tune.mid").read_bytes().startswith(b"MThd")
    with ExitStack() as stack:
        assert [piece["title"] for piece in enter(stack).get("library")["kept"]] == ["Second dance"]
