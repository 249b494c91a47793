"""Which notes a MusicXML file sounds, and how."""

# ruff: noqa: E501

import re

import pytest
from xml_scores import attributes, back, direction, document, harmony, melody, notations, note, time, words

from scorefollow.score.expression import Touch
from scorefollow.score.selection import preset_for

CHORD, LOWER = "<chord/>", "<staff>2</staff>"
DIAMOND = "<notehead>diamond</notehead>"
TAB = '<clef number="{}"><sign>TAB</sign></clef>'.format


def played(score):
    return " ".join(f"{round(n.quarter, 2):g}:{n.pitch}" for n in score.notes)


def tremolo(lines, kind="single"):
    return notations(f'<ornaments><tremolo type="{kind}">{lines}</tremolo></ornaments>')


def harmonic(*tags):
    return notations(f"<technical><harmonic>{''.join(f'<{tag}/>' for tag in tags)}</harmonic></technical>")


def ratio(actual, normal):
    return f"<time-modification><actual-notes>{actual}</actual-notes><normal-notes>{normal}</normal-notes></time-modification>"


def bar_repeat(kind, count=""):
    return attributes(f'<measure-style><measure-repeat type="{kind}">{count}</measure-repeat></measure-style>')


@pytest.mark.parametrize(
    ("bar", "expected"),
    [
        (note("C4", 4, tremolo(2)), "0:60 0.25:60 0.5:60 0.75:60"),
        (note("C4", 2, "<type>eighth</type>", tremolo(1)), "0:60 0.25:60"),
        (note("C4", 6, "<type>quarter</type><dot/>", tremolo(1)), "0:60 0.5:60 1:60"),
        (note("C4", 4, "<type>quarter</type><dot/>", ratio(3, 2), tremolo(1)), "0:60 0.33:60 0.67:60"),
        (note("C4", 4) + note("E4", 4, tremolo(1), before=CHORD), "0:60 0:64 0.5:60 0.5:64"),
        (note("C4", 4, ratio(2, 1), tremolo(1, "start")) + note("G4", 4, ratio(2, 1), tremolo(1, "stop")), "0:60 0.5:67 1:60 1.5:67"),
        (note("C4", 4, tremolo(0, "unmeasured")), "0:60"),
        (note("D4") + note("G4", 4, DIAMOND, before=CHORD), "0:86"),
        (note("D4", 4, harmonic("base-pitch")) + note("A4", 4, harmonic("touching-pitch"), before=CHORD), "0:81"),
        (note("D4") + note("G4", 4, DIAMOND, before=CHORD) + note("D6", 4, before=CHORD), "0:86"),
        (note("C4", 4, DIAMOND, harmonic("natural")), "0:79"),
        (note("A5", 4, harmonic("natural")), "0:81"),
        (note("C4").replace("<note", '<note dynamics="0.00"') + note("D4"), "1:62"),
        (note("B3", 0, before="<grace/>") + note("C4"), "0:59 0:60"),
        (note("C4", 4, before=CHORD) + note("E4", 4, before=CHORD) + note("G4"), "0:60 0:64 1:67"),
        (note("C4", 4, '<tie type="start"/>') + note("C4") + note("C4"), "0:60 2:60"),
        (attributes('<staff-details number="2"><staff-type>cue</staff-type></staff-details>') + note("C4") + back(4) + note("E4", 4, LOWER), "0:60"),
        (attributes(TAB(2)) + note("C4") + back(4) + note("C3", 4, LOWER), "0:60"),
        (attributes(TAB(1)) + note("C3") + note("D3", 4, "<notehead>x</notehead>"), "0:48"),
        (words("Medium swing") + note("C4", 2) + note("D4", 2) + note("E4", 1) * 4, "0:60 0.67:62 1:64 1.25:64 1.5:64 1.75:64"),
        ("<sound><swing><first>3</first><second>2</second></swing></sound>" + note("C4", 2) * 2, "0:60 0.6:60"),
    ],
    ids=range(21),
)  # fmt: skip
def test_what_sounds(read, bar, expected):
    assert played(read(document([bar], names=["Violin"]))) == expected


def test_swing_ends_at_straight(read):
    bar = note("C4", 2) + note("D4", 14)
    assert played(read(document([words("Shuffle") + bar, words("Straight 8ths") + bar]))) == "0:60 0.67:62 4:60 4.5:62"


def test_bar_repeat_signs(read):
    rest = note("r", 16)
    bars = [
        note("C4", 16),
        note("D4", 16),
        bar_repeat("start", 2) + rest,
        rest,
        bar_repeat("stop") + rest,
        note("E4", 16),
    ]
    assert played(read(document(bars))) == "0:60 4:62 8:60 12:62 20:64"


@pytest.mark.parametrize(("name", "opening"), [("Tab", attributes(TAB(1))), ("Ossia", "")])
def test_a_part_that_shows_another_again_is_silent(read, name, opening):
    score = read(document([note("E4", 16)], [opening + note("E3", 16)], names=["Guitar", name]))
    assert (played(score), score.parts[1].twin) == ("0:64", 0)


def test_a_part_that_begins_late(read):
    text = document([note("C4", 16)] * 3, [note("G4", 16)])
    first, second = text.split('<part id="P1">')
    assert played(read(first + '<part id="P1">' + second.replace('number="1"', 'number="3"'))).endswith("8:60 8:67")
    assert played(read(text, "Part 2 has fewer bars")).startswith("0:60 0:67")


def test_a_collapsed_rest_of_several_bars(read):
    rest = attributes("<measure-style><multiple-rest>3</multiple-rest></measure-style>") + note("r", 16)
    score = read(document([rest, note("C4", 16)]).replace('<measure number="2"', '<measure number="4"'))
    assert (played(score), score.locate(12)) == ("12:60", (4, 1))


def test_divisions_that_come_late(read):
    text = document([note("r") + "@" + note("C4", 12)])
    head = re.search("<attributes>.*</attributes>", text)[0]
    assert played(read(text.replace(head, "").replace("@", head))) == "1:60"


@pytest.mark.parametrize(
    "rest", [note("r", 16), note("r", 16).replace("<rest", '<rest measure="yes"'), note("r", 8) * 2]
)
def test_rests_do_not_stretch_a_bar(read, rest):
    score = read(document([note("C4", 16), time(2, 4) + rest, note("D4", 8)], [note("r", 16), note("E4", 8), ""]))
    assert played(score) == "0:60 4:64 6:62"


def test_bars_of_the_wrong_length_are_told(read):
    bar, long = note("C4", 16), note("D4", 10) * 2
    assert read(document([bar, long, bar]), "Bar 2 holds more").length == 13
    assert read(document([bar, note("C4", 12), bar]), "Bar 2 holds less").length == 11
    assert "2:62 4:60" in played(read(document([long, bar], [bar, bar], [bar, bar]), "Bar 1 has a part with too many"))


def test_stray_chord_symbols_make_no_lead_sheet(read):
    def preset(*chorded):
        return preset_for(read(document([harmony("C") * (n in chorded) + bar for n, bar in enumerate(melody(0, 24))])))

    assert [preset(0), preset(3, 20), preset(0, 8, 16), preset(*range(0, 24, 2))] == ["default"] * 2 + [
        "lead-sheet"
    ] * 2


def dynamic(name, sound=""):
    return direction(f"<dynamics><{name}/></dynamics>", sound)


def test_articulation_and_slurs(read):
    signs = ['<slur type="start"/>', "<articulations><tenuto/></articulations>", '<slur type="stop"/><arpeggiate/>']
    signs.append("<articulations><staccato/><accent/><breath-mark/></articulations>")
    score = read(document(["".join(note("C4", 4, notations(sign)) for sign in signs)]))
    assert [n.touch for n in score.notes] == [
        Touch.SLURRED, Touch.SLURRED | Touch.TENUTO, Touch.SLUR_END | Touch.ARPEGGIO, Touch.STACCATO | Touch.ACCENT,
    ]  # fmt: skip
    assert score.breaths == ((4, 0),)


def test_dynamics_hold_by_time_on_both_staves(read):
    upper = "".join(
        mark + note("C5") for mark in (dynamic("p"), dynamic("sf", 'dynamics="124"'), dynamic("f"), dynamic("fp"))
    )
    score = read(document([upper + back(16) + note("C3", 4, LOWER) * 4]))
    expected = [(49, Touch.PLAIN), (49, Touch.SFORZANDO), (96, Touch.PLAIN), (49, Touch.FORTE_PIANO)]
    assert [[(n.velocity, n.touch) for n in score.notes if n.staff == staff] for staff in (0, 1)] == [expected] * 2
    assert score.parts[0].has_dynamics


def test_hairpins(read):
    wedge, whole = '<wedge type="{}"/>'.format, note("C4", 16)
    bars = [note("C4", 8) + direction(wedge("crescendo")) + note("C4", 8), whole + direction(wedge("stop"))]
    score = read(document([*bars, words("poco a poco dim.") + whole, whole, whole, dynamic("pp") + whole]))
    assert (score.hairpins, score.dynamics) == (((2, 8, 0, 1), (8, 20, 0, -1)), ((20, 0, 36),))


def test_ornaments_take_their_neighbours_from_the_key_and_the_bar(read):
    def ornamented(name, signs):
        return note(name, 4, notations(f"<ornaments>{signs}</ornaments>"))

    bar = ornamented("E4", "<trill-mark/>") + ornamented("G#4", "<turn/>") + ornamented("A4", "<mordent/>")
    bar += ornamented("E5", "<trill-mark/><accidental-mark>natural</accidental-mark>")
    score = read(document([attributes("<key><fifths>1</fifths></key>") + bar]))
    assert [n.ornament for n in score.notes] == [
        ("trill", 66, 62),
        ("turn", 69, 66),
        ("mordent", 71, 68),
        ("trill", 77, 74),
    ]
