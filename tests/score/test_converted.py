"""MEI, Humdrum, and MuseScore as a converter."""

import os
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from xml_scores import document, melody

from scorefollow import ScorefollowError
from scorefollow.score.chords import parse_chord
from scorefollow.score.converted import writer
from scorefollow.score.converted.mei import read_mei
from scorefollow.score.musicxml.harmony import read_harmony
from scorefollow.score.musicxml.reader import read_musicxml


def mei(*bars, staff='keysig="1s"'):
    body = "".join(bar if bar.startswith(("<ending", "</ending", "<scoreDef")) else measure(bar) for bar in bars)
    return (
        '<mei xmlns="http://www.music-encoding.org/ns/mei"><music><body><mdiv><score>'
        f'<scoreDef meter.count="2" meter.unit="4"><staffGrp><staffDef n="1" {staff}/></staffGrp></scoreDef>'
        f"<section>{body}</section></score></mdiv></body></music></mei>"
    )


def measure(text):
    notes, controls, signs = [*text.split("|"), "", ""][:3]
    return f'<measure {signs}><staff n="1"><layer>{notes}</layer></staff>{controls}</measure>'


def note(name, dur=2, more=""):
    return f'<note pname="{name}" oct="4" dur="{dur}" {more}/>'


def played(score):
    return [(round(note.quarter, 2), round(note.length, 2), note.pitch) for note in score.notes]


def test_meis_endings_are_kept(read):
    bars = [
        note("c"),
        '<ending n="1">',
        note("d") + '||right="rptend"',
        "</ending>",
        '<ending n="2">',
        note("f"),
        "</ending>",
    ]
    score = read(mei(*bars))
    assert ([bar.number for bar in score.bars], [n.pitch for n in score.notes]) == ([1, 2, 1, 3], [60, 62, 60, 66])


def test_meis_accidentals_ties_tuplets_and_readings(read):
    triplet = f'<tuplet num="3" numbase="2"><beam>{note("f", 8) * 3}</beam></tuplet>'
    first = note("c", 8, 'accid="s"') + note("f", 8, 'accid.ges="n"') + note("c", 4, 'xml:id="a"')
    chosen = f"<choice><sic>{note('d', 4)}</sic><corr>{note('e', 4)}</corr></choice>"
    bars = [
        first + '|<tie startid="#a" endid="#b"/><tempo tstamp="1" mm="60" mm.unit="2"/>',
        note("c", 4, 'xml:id="b"') + triplet,
    ]
    score = read(
        mei(*bars, '<multiRest num="2"/>', chosen + '<chord dur="4"><note pname="c" oct="4"/></chord>', "<mRpt/>")
    )
    assert played(score)[:6] == [
        (0, 0.5, 61),
        (0.5, 0.5, 65),
        (1, 2, 61),
        (3, 0.33, 66),
        (3.33, 0.33, 66),
        (3.67, 0.33, 66),
    ]
    assert (played(score)[6:], score.tempo_map.tempo(0)) == ([(8, 1, 64), (9, 1, 60), (10, 1, 64), (11, 1, 60)], 120)


def test_meis_faults_are_told(read):
    assert "beatRpt" in read_mei(mei(note("c", 4) + "<beatRpt/>")).doubts[0]
    deep = "<beam>" * 200 + "</beam>" * 200
    for text, said in ((mei(note("c"))[:-20], "damaged"), (mei(deep), "inside each other"), (mei(), "no bars")):
        with pytest.raises(ScorefollowError, match=said):
            read(text)


@given(
    st.lists(
        st.sampled_from(
            [
                note("c", 4),
                note("x", 0),
                "<rest/>",
                '<clef shape="F"/>',
                '<tuplet num="0">' + note("d") + "</tuplet>",
                "<mRpt/>",
                "<chord/>",
                '<meterSig count="0"/>',
                "<bTrem>" + note("e") + "</bTrem>",
                '<note copyof="#a"/>',
            ]
        ),
        max_size=8,
    )
)
def test_any_layer_of_mei_is_read(elements):
    score = read_musicxml(read_mei(mei("".join(elements), note("g", 2, 'xml:id="a"'))).musicxml, "")
    assert score.notes[-1].pitch == 67


def kern(order, *rows):
    return "\n".join(["**kern", f"*>[{order}]", "*>A", "*M2/4", *rows, "==", "*-", ""])


@pytest.mark.parametrize(
    ("text", "pitches"),
    [
        (kern("A,A1,A,A2", "=1", "2c", "=2", "*>A1", "2d", "=3:|!", "*>A2", "2e"), [60, 62, 60, 64]),
        (
            kern("A,B,A,C,A", "=1", "2c", "=2", "*>B", "2d", "=3", "*>C", "2e").replace("\n", "\r\n"),
            [60, 62, 60, 64, 60],
        ),
    ],
)
def test_humdrums_list_of_sections_gives_the_order(read, text, pitches):
    score = read(text)
    assert ([note.pitch for note in score.notes], score.tempo_map.tempo(0)) == (pitches, 120)


def test_humdrums_parts_sound_as_they_are_encoded(read):
    rows = [
        "**kern\t**kern",
        '*I"Cello\t*I"Clarinet',
        "*\t*ITrd1c2",
        "*M2/4\t*M2/4",
        "*MM90\t*MM90",
        "4G\t4g",
        "=1\t=1",
        "2D\t2f#",
    ]
    score = read("\n".join([*rows, "==\t==", "*-\t*-"]))
    assert ([part.name for part in score.parts], [bar.number for bar in score.bars]) == (["Clarinet", "Cello"], [0, 1])
    assert ([note.pitch for note in score.notes], score.tempo_map.tempo(0)) == ([55, 67, 50, 66], 90)


@given(
    st.sampled_from(["C", "F#", "Bb"]),
    st.sampled_from(["", "m", "7b9", "m7b5", "6/9", "7sus4", "maj7#11", "13", "7#5", "add9"]),
)
def test_a_chord_symbol_keeps_its_tones_as_musicxml(root, quality):
    assert read_harmony(writer.harmony(f"{root}{quality}/G"), 0, 0)[2:5] == parse_chord(f"{root}{quality}/G")[2:5]


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")
@pytest.mark.parametrize(
    ("display", "platform"), [("", "offscreen" if sys.platform == "linux" else "None"), (":0", "None")]
)
def test_musescore_is_judged_by_the_file_that_it_writes(read, tmp_path, monkeypatch, display, platform):
    (program := tmp_path / "mscore").write_text(
        f"#!{sys.executable}\nimport os, sys\nwith open(sys.argv[2], 'w') as file:\n"
        f"    text = {document(melody(1, 1))!r}.replace('Test', str(os.environ.get('QT_QPA_PLATFORM')))\n"
        "    file.write(text[: int(os.environ['LENGTH'])])\nsys.exit(139)"
    )
    program.chmod(0o755)
    for name, value in {
        "SCOREFOLLOW_MUSESCORE": program,
        "DISPLAY": display,
        "WAYLAND_DISPLAY": "",
        "LENGTH": 9999,
    }.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("QT_QPA_PLATFORM", raising=False)
    assert read('<museScore version="4.7">').title == platform
    monkeypatch.setenv("LENGTH", "200")
    with pytest.raises(ScorefollowError, match="could not convert"):
        read('<museScore version="4.7">')
