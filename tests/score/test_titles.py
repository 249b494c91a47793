"""What files are called, tunes of one title, and what a chart prints beside its chords."""

import io
import zipfile
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from xml_scores import document, melody

from scorefollow.score.load import read_score
from scorefollow.score.score import Signs
from scorefollow.score.songs import choose_song, told_apart
from scorefollow.score.titles import Titles, read_titles


def headed(header, title=""):
    return document(melody(1, 1), title=title).replace("<part-list>", header + "<part-list>")


def zipped(name, text):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return data.getvalue()


LIED = headed('<work><work-title>Op. 5</work-title></work><creator type="composer">R &amp; C</creator>', "Träume")
CREDITS = (
    '<credit><credit-words font-size="9">page 1</credit-words><credit-words font-size="24">Air</credit-words></credit>'
)
FILES = [
    (LIED.encode(), Titles("Träume", "R & C", "Op. 5")),
    (LIED.encode("utf-16"), Titles("Träume", "R & C", "Op. 5")),
    (zipped("a.xml", LIED), Titles("Träume", "R & C", "Op. 5")),
    (
        headed(CREDITS + '<creator type="composer">Composer / arranger</creator>', "Untitled score").encode(),
        Titles("Air"),
    ),
    (zipped("a.mscx", '<museScore><metaTag name="workTitle">Air</metaTag>'), Titles("Air")),
    (b"!!!COM: Bach\r\n!!!OTL: Air\r\n**kern", Titles("Air", "Bach")),
    (b"<mei><title>Air</title><composer><persName>Bach</persName>", Titles("Air", "Bach")),
    (b"X:1\nT:Reel\nC:Trad.\nK:D\nabc", Titles("Reel", "Trad.")),
    (b"X:1\rT:Reel\rK:D\rX:2\rT:Reel\rC:Trad.\rK:G", Titles(tunes=(("Reel", ""), ("Reel (2)", "Trad.")))),
    (b"{t: Ferry}\n{artist: Trad.}\n[G]Row [C]me", Titles("Ferry", "Trad.")),
    (
        b"irealb://One=Me==Swing=C==1r34LbKcu7[C Z==0=0===Two=You==Swing=C==1r34LbKcu7[C Z==0=0===Gig",
        Titles("Gig", tunes=(("One", "Me"), ("Two", "You"))),
    ),
    (b"irealb://One=Me==Swing=C==1r34LbKcu7[C Z==0=0", Titles("One", "Me")),
    (b"Milk and rosin", Titles()),
    (b"PK\3\4", Titles()),
]


@pytest.mark.parametrize(("data", "expected"), FILES, ids=range(len(FILES)))
def test_a_files_titles(data, expected):
    assert read_titles(data) == expected


@given(st.sampled_from(FILES), st.integers(0, 200), st.binary(max_size=6))
def test_a_damaged_file_has_titles_or_none(file, place, damage):
    assert read_titles(file[0][:place] + damage + file[0][place + 3 :]).title.isprintable()


@given(st.lists(st.sampled_from(["A", "a", "A (1)", "A (2)", "A (3)", "B"]), min_size=1), st.sampled_from([0, -1]))
def test_every_tune_of_a_book_can_be_chosen(titles, plain):
    names = told_apart(titles, ["1"] * len(titles), plain=plain)
    assert [names.index(choose_song(names, name)) for name in names] == [*range(len(titles))]
    assert {*titles} <= {*names}


def test_an_ireal_charts_remarks_are_kept_and_no_sign_is_made_up():
    score = read_score("irealbook://" + quote("A=B=Swing=C=n=[C <bass only>|QF |G7 ]Q[C Z"))
    assert [(signs.remarks, signs.heading, signs.closing) for signs in score.signs] == [
        (("bass only",), (), ()), ((), (), ("To Coda",)), ((), (), ()), ((), ("coda",), ()),
    ]  # fmt: skip


def test_a_comment_does_not_take_a_sections_place(tmp_path):
    (path := tmp_path / "chart.txt").write_text("[A]\n{c: softly}\n|: C | G :| x3")
    score = read_score(path)
    assert ({mark.text for mark in score.markers}, score.chords[0].text) == ({"A"}, "C")
    assert score.signs == (Signs(opens_repeat=True, remarks=("softly",)), Signs(repeat_times=3))


def test_a_song_keeps_every_comment_and_sign(tmp_path):
    chorus = "{soc}\n{c: all}\n[G]Row me [C]over\n[D]home\n{eoc}\n"
    (path := tmp_path / "song.cho").write_text(
        "{c: Intro}\n{c: ring}\n| G | D Fine |\n" + chorus + "{chorus}\n{c: fade}"
    )
    shown = [text for line in read_score(path).song_lines for text in (line.label, line.words) if text]
    assert shown == ["Intro", "ring", "Fine", *["Chorus", "all", "Row me over", "home"] * 2, "fade"]
