"""What is engraved for a player, and how chords are spelt."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from xml_scores import CLOSE, direction, document, harmony, melody, note, typed, words

from scorefollow.score.chords import class_name, parse_chord
from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.web.content import transposed
from scorefollow.web.engraving.edition import Edition, edit
from scorefollow.web.engraving.excerpts import Excerpts

REST = note("r", 16)


def edited(*parts, bars=None, own=(), **wishes):
    music = Excerpts(document(*parts).encode())
    root = music.excerpt(*(bars or (0, music.bars)))
    edit(root, Edition(2000, own, **wishes), music.lacks_beams)
    return root


def test_a_part_gets_the_top_parts_marks_and_its_rests_break_at_them():
    top = melody(1, 12)
    top[3] = direction("<rehearsal>A</rehearsal>") + words("pizz.") + top[3]
    top[7] += CLOSE
    top[11] += words("D.C. al Fine")
    (part,) = edited(top, [REST] * 11 + melody(2, 1), own=(1,)).findall("part")
    rests = {bar.get("id"): found.text for bar in part for found in bar.iter("multiple-rest")}
    assert rests == {"m0": "3", "m3": "5", "m8": "3"}
    assert [found.text for found in part.iterfind(".//direction-type/*")] == ["A", "D.C. al Fine"]
    assert part[7].find("barline/repeat") is not None
    assert part[11].find("note").get("id") == "n59"


def test_a_later_movement_keeps_the_clef_and_metre():
    bars = melody(1, 6)
    bars[1] = "<attributes><clef><sign>F</sign><line>4</line></clef></attributes>" + bars[1]
    bars[3] = "<attributes><key><fifths>2</fifths></key></attributes>" + bars[3]
    part = edited(bars, bars=(3, 5)).find("part")
    assert [bar.get("id") for bar in part] == ["m3", "m4"]
    opening = part[0].find("attributes")
    assert [opening.findtext(path) for path in ("key/fifths", "time/beats", "clef/sign")] == ["2", "4", "F"]


def test_flags_become_beams_within_each_beat():
    bar = note("C4", 2) * 3 + note("r", 2) + note("D4", 4) + note("E4", 2) * 2
    beams = [found.findtext("beam") for found in edited(typed([bar])).iter("note")]
    assert beams == ["begin", "end", None, None, None, "begin", "end"]


@pytest.mark.parametrize(
    ("kind", "added", "symbol"),
    [
        ("suspended-fourth", (7, 9), "B9sus4"),
        ("suspended-fourth", (7,), "B7sus4"),
        ("major-sixth", (9,), "B69"),
        ("major", (9,), "Badd9"),
    ],
)
def test_added_degrees_are_named_as_players_write_them(kind, added, symbol):
    degree = "<degree><degree-value>{}</degree-value><degree-type>add</degree-type></degree>"
    bar = harmony("B", kind).replace("</harmony>", "".join(map(degree.format, added)) + "</harmony>") + REST
    (chord,) = read_musicxml(document([bar]).encode(), "").chords
    assert (chord.text, chord.tones) == (symbol, parse_chord(symbol).tones)
    assert edited([bar]).find(".//kind").get("text") == symbol[1:]


def test_chords_before_one_note_share_it_in_their_order():
    bars = [harmony("G") + harmony("C") + REST, harmony("F") + harmony("D") + note("C4", 12) + note("C4")]
    chords = read_musicxml(document(bars).encode(), "").chords
    assert [(chord.quarter, chord.text) for chord in chords] == [(0, "G"), (2, "C"), (4, "F"), (6, "D")]


def test_chords_are_spelt_in_their_new_key():
    assert [transposed(text, 2, (10, False)) for text in ("F#m7", "B7", "Gb7")] == ["G♯m7", "C♯7", "A♭7"]
    assert [transposed(text, 3, (0, False)) for text in ("F/A", "Bb7b9", "N.C.")] == ["A♭/C", "D♭7♭9", "N.C."]
    assert [transposed(text, 4, (0, False)) for text in ("Am", "C6/9", "G/B")] == ["C♯m", "E6/9", "B/D♯"]


@given(st.integers(0, 11), st.integers(0, 11), st.integers(-6, 6), st.integers(0, 11), st.booleans())
def test_a_transposed_chord_sounds_that_much_higher(root, bass, semitones, tonic, minor):
    moved = parse_chord(transposed(f"{class_name(root)}m7b5/{class_name(bass)}", semitones, (tonic, minor)))
    assert (moved.root, moved.bass) == ((root + semitones) % 12, (bass + semitones) % 12)
