"""ABC, as the standard and abc2midi read it."""

import shutil

import pytest
from benchmarks import abc_tunes
from helpers import need
from hypothesis import given
from hypothesis import strategies as st

from scorefollow import ScorefollowError
from scorefollow.score.converted.abc import read_abc
from scorefollow.score.expression import Touch
from scorefollow.score.lines import find_lines
from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.web.engraving.edition import Edition
from scorefollow.web.engraving.engraver import engrave


def abc(body, key="C", header="M:4/4\nL:1/4"):
    return f"X:1\nT:Tune\n{header}\nK:{key}\n{body}\n"


def played(score):
    return [(round(note.quarter, 3), note.pitch) for note in score.notes]


@pytest.mark.parametrize(
    ("key", "body", "pitches"),
    [
        ("C", "_B B b =B | B4", [70, 70, 82, 71, 71]),
        ("C", "[I:propagate-accidentals octave]_B B b B,", [70, 70, 83, 59]),
        ("C", "c2 ^f2- | f2 f2", [72, 78, 77]),
        ("Edor", "F c G, d'", [66, 73, 55, 86]),
        ("F# minor", "F G A d", [66, 68, 69, 74]),
        ("D exp _e ^g", "f e g c", [77, 75, 80, 72]),
        ("Hp", "f c g A", [78, 73, 79, 69]),
        ("G", "F2 [K:F] B2 | [K:clef=bass] B4", [66, 70, 70]),
        ("C treble-8", "c4", [60]),
        ("C transpose=-2 octave=1", "c4", [82]),
        ("C", "[CEG]2 +DF+z", [60, 64, 67, 62, 65]),
        ("C", '!trill!~Hu.c +f+ "^high"Td y `e $ !\\\nf', [72, 74, 76, 77]),
    ],
)
def test_pitches(read, key, body, pitches):
    assert [note.pitch for note in read(abc(body, key)).notes] == pitches


@pytest.mark.parametrize(
    ("header", "body", "quarters"),
    [
        ("M:4/4\nL:1/4", "A>B c<<d | A/B//c3/4 d3/2e", [0, 1.5, 2, 2.25, 4, 4.5, 4.75, 5.5, 7]),
        ("M:2/4", "ABcd e4", [0, 0.25, 0.5, 0.75, 1]),
        ("M:C|", "(3ABc (3:2:2 d2e f4", [0, 0.333, 0.667, 1, 1.667, 2]),
        ("M:6/8", "(2AB (5cdefg", [0, 0.75, 1.5, 1.8, 2.1, 2.4, 2.7]),
        ("M:3/4\nL:1/4", "A x z | Z2 | [L:1/8] [CE]2[DF]/-[DF]3/2 G2", [0, 9, 9, 10, 10, 11]),
        ("M:4/4\nL:1/4", "c2 d2 & E F G A | c4", [0, 0, 1, 2, 2, 3, 4]),
    ],
)
def test_rhythms(read, header, body, quarters):
    assert [quarter for quarter, _ in played(read(abc(body, header=header)))] == quarters


@pytest.mark.parametrize(
    ("body", "order"),
    [
        ("C4 | D4 :: E4 :|", "CDCDEE"),
        ("C4 :|: D4 :||: E4 :|", "CCDDEE"),
        ("|: C4 |1 D4 :|2 E4 || F4 :|", "CDCEFF"),
        ("|: C4 [1,3 D4 :| [2 E4 :| [4 F4 |]", "CDCECDCF"),
        ("|:: C4 ::| D4", "CCCD"),
        ("C4 !fine! || D4 !D.C.! |]", "CDC"),
        ('C4 | S D4 "^To Coda" | E4 "^D.S. al Coda" || O F4', "CDEDF"),
    ],
)
def test_repeats_and_jumps(read, body, order):
    assert [note.pitch for note in read(abc(body)).notes] == [60 + "C D EF".index(step) for step in order]


def test_parts_are_played_in_the_headers_order_each_in_its_own_key(read):
    body = "G4 |\nP:A\nF4 :|\nP:B\nK:G\nM:2/4\nF2 |"
    score = read(abc(body, header="M:4/4\nL:1/4\nP:Play (AB)2.B (slowly)"))
    assert [note.pitch for note in score.notes] == [67, 65, 65, 66, 65, 65, 66, 66]
    assert ([bar.numerator for bar in score.bars], len(score.movements)) == ([4, 4, 4, 2, 4, 4, 2, 2], 1)
    read(abc(body, header="L:1/4\nP:AC"), "names C, which it lacks")


HYMN = abc(
    '[V:S] [Q:3/8=40] "F"A | "C7/e"c2-c B |]\nw: 1.~O hap-*py\nw: 2.~Ma\\~nana * * \\"ol\n[V:A] F | c2-c G |]\n'
    "[V:T] C | C2 || C2 |]\n[V:B] F, | C,4 |]\n\nA note on it, and its bars.",
    "F",
    "M:4/4\nL:1/4\n%%score (S A) (T B)\nV:S\nV:A\nV:T clef=bass\nV:B",
)


@pytest.mark.parametrize("save", [str, lambda text: text.replace("\n", "\r\n"), lambda text: text.encode("utf-16")])
def test_a_hymn_has_its_voices_words_chords_and_tempo(read, save):
    score = read(save(HYMN))
    assert sorted(played(score)) == [
        (0, 53),
        (0, 60),
        (0, 65),
        (0, 69),
        (1, 48),
        (1, 60),
        (1, 72),
        (1, 72),
        (3, 60),
        (4, 67),
        (4, 70),
    ]
    assert ([bar.number for bar in score.bars], score.tempo_map.tempo(0), score.verses) == ([0, 1], 60, 2)
    assert [line.name for line in find_lines(score)] == ["Soprano", "Alto", "Tenor", "Bass"]
    assert [(chord.quarter, chord.text) for chord in score.chords] == [(0, "F"), (1, "C7/E")]
    words = [[text.text for text in note.iter("text")] for note in xml_file.parse(score.musicxml).iter("note")]
    assert words[:5] == [["1. O", "2. Mañana"], [], ["hap"], [], ["py", "öl"]]
    (system,) = engrave(score.musicxml, Edition(2000))
    assert (system["svg"].count('class="staff"'), system["svg"].count('class="syl"')) == (4, 5)


def test_another_chord_that_would_do_is_no_change(read):
    assert [chord.text for chord in read(abc('"G""(Em)"C4 | "D (Bm)"D4')).chords] == ["G", "D"]


def test_braces_make_a_keyboard_and_graces_and_fermatas_are_kept(read):
    score = read(abc("[V:1] {d}c2 Hc2 |\n[V:2] C,4 |", header='L:1/4\n%%staves {1 2}\nV:1 name="Piano"\nV:2 bass'))
    assert [(part.name, part.staves) for part in score.parts] == [("Piano", 2)]
    assert (sum(Touch.GRACE in note.touch for note in score.notes), len(score.fermatas)) == (1, 1)


def test_what_is_not_understood_is_told(read):
    read(abc("C4 | D2 , E2 |"), "Bar 2, counting any pickup, has a stray ','")
    read(abc("C4 | C4 || D4 :|"), "The repeat after bar 3 has no beginning")
    for text, said in (
        (abc("C4", "Q"), "its key 'Q' is unknown"),
        (abc(""), "no notes"),
        (abc("Z999|" * 30), "20,000 bars"),
    ):
        with pytest.raises(ScorefollowError, match=said):
            read(text)
    with pytest.raises(ScorefollowError, match="parts in its order"):
        read(abc("C4", header="P:((A99)99)99"))


NOTES = st.builds(
    "{}{}{}".format,
    st.sampled_from(["", "", "^", "_", "="]),
    st.sampled_from("CDEFGABcdefg"),
    st.sampled_from(["", ",", "'"]),
)
BEATS = st.one_of(
    *(
        st.builds(form.format, NOTES, NOTES, NOTES)
        for form in ("{}2", "{}{}", "{}>{}", "(3{}{}{}", "[{}{}]2", "{}/{}/{}", "z{}", "{0}-{0}")
    )
)
BARS = st.lists(st.lists(BEATS, min_size=3, max_size=3).map(" ".join), min_size=1, max_size=5).map(" | ".join)


@given(BARS, BARS, st.sampled_from(["C", "Bb", "F#m", "Amix", "Gdor"]))
def test_random_tunes_agree_with_abc2midi(tmp_path_factory, first, second, key):
    need(shutil.which("abc2midi"), "abcmidi is not installed")
    path = tmp_path_factory.mktemp("abc") / "tune.abc"
    path.write_text(abc(f"|: {first} :| {second} |]", key, "M:3/4\nL:1/8"))
    assert abc_tunes.main(str(path)) == 0


def test_real_hymns_and_folk_tunes_agree_with_abc2midi(shared, capsys):
    need(shutil.which("abc2midi"), "abcmidi is not installed")
    assert abc_tunes.main(*map(str, (shared / "scores/abc").glob("*.abc"))) == 0
    assert all(line.startswith("nottingham") for line in capsys.readouterr().out.splitlines()[:-1])


@given(
    st.lists(
        st.sampled_from([*"Ac|:[]()1230/<>-&{}z Z\n", "(3", "[V:2]", "\nw:a-b\n", "\nP:A\n", '"G"', "[M:none]"]),
        max_size=60,
    )
)
def test_any_string_of_signs_is_read_or_refused(signs):
    try:
        score = read_musicxml(read_abc(abc("".join(signs), header="P:AA")).musicxml, "")
    except ScorefollowError:
        return
    assert all(note.length > 0 and note.quarter >= 0 for note in score.notes)
