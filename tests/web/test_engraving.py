"""Engraving a few systems at a time, in any key, and from MIDI."""

import asyncio
import json
import re
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
from helpers import make_score, midi_tracks, track, tune
from hypothesis import given
from hypothesis import strategies as st
from xml_scores import attributes, direction, document, ending, harmony, melody, notations, note, numbered, typed

from scorefollow import load_score
from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.score.musicxml.values import written_pitch
from scorefollow.score.score import Bar, Part, Score
from scorefollow.web.engraving.edition import Edition, edit
from scorefollow.web.engraving.engraver import engrave
from scorefollow.web.engraving.engravings import Engravings, NotEngraved
from scorefollow.web.engraving.excerpts import Excerpts
from scorefollow.web.engraving.transcription import Tracks, Transcription

REST = note("r", 16)


def key(fifths):
    return attributes(f"<key><fifths>{fifths}</fifths></key>")


def edited(text, **wishes):
    music = Excerpts(text.encode())
    edit(root := music.excerpt(0, music.bars), Edition(2000, **wishes), music.lacks_beams)
    return root


def names(root):
    signs = {-2: "bb", -1: "b", 0: "", 1: "#", 2: "##"}
    return [p.findtext("step") + signs[int(p.findtext("alter"))] + p.findtext("octave") for p in root.iter("pitch")]


def timewise(text):
    root = xml_file.parse(text.encode())
    bars = [
        "".join(
            f'<part id="P{n}">{"".join(ElementTree.tostring(c, "unicode") for c in m)}</part>'
            for n, m in enumerate(bar)
        )
        for bar in zip(*root.findall("part"), strict=True)
    ]
    body = "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(bars, 1))
    return f"<score-timewise>{ElementTree.tostring(root.find('part-list'), 'unicode')}{body}</score-timewise>"


TOP, LOW = typed(melody(1, 40)), typed(melody(2, 40))
LONG_REST = attributes("<measure-style><multiple-rest>5</multiple-rest></measure-style>") + REST
SAVED = {
    "plainly": document(TOP, LOW),
    "with comments": document(TOP, LOW).replace("<measure ", '<!-- <measure number="0"><note> --><measure\n'),
    "with an empty bar": document(TOP, [*LOW[:9], "", *LOW[10:]]).replace('"10"></measure>', '"10"/>'),
    "with a short part": document(TOP, LOW[:31]),
    "with a long rest as one bar": numbered(document([*TOP[:3], LONG_REST, *TOP[8:]]), 1, 2, 3, 4, *range(9, 41)),
    "bar by bar": timewise(document(TOP, LOW)),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_each_bar_is_engraved_once_with_the_notes_that_the_reader_found_in_it(text):
    score, systems = read_musicxml(text.encode(), ""), [*engrave(text.encode(), Edition(1200))]
    assert [bar[0] for system in systems for bar in system["bars"]] == [*range(40)]
    assert sum('class="meterSig"' in system["svg"] for system in systems) == 1
    drawn = {
        int(found.get("id")[1:]): int(bar.get("id")[1:])
        for system in systems
        for bar in ElementTree.fromstring(system["svg"]).iterfind(".//*[@class='measure']")
        for found in bar.iterfind(".//*[@class='note']")
    }
    assert drawn == {n.written: score.bar_index(n.quarter) for n in score.notes}
    for system in systems[:-1]:  # no line is left short where one excerpt meets the next
        assert system["bars"][-1][3] == pytest.approx(system["width"] - 20, abs=3)


def test_ties_endings_and_octave_lines_go_on_from_system_to_system():
    bars = [note("C5", 16, "<type>whole</type>", notations('<tied type="stop"/><tied type="start"/>'))] * 90
    bars[1] = ending(1) + direction('<octave-shift type="down" size="8"/>') + bars[1]
    bars[80] += direction('<octave-shift type="stop" size="8"/>') + ending(1, "stop")
    systems = [*engrave(document(bars).encode(), Edition(800))]
    assert len(systems) > 10
    for system in systems[1:-1]:
        assert len(re.findall(r'class="tie[ "]', system["svg"])) == len(system["bars"]) + 1
    assert all(f'class="{line}' in systems[0]["svg"] for line in ("octave", "voltaBracket"))


def test_a_bar_too_wide_for_the_page_is_drawn_smaller():
    sung = "".join(note("C5", 2, f"<lyric><text>{word}</text></lyric>") for word in ["strength", "through"] * 4)
    wide, narrow = [*engrave(document(typed([sung, REST])).encode(), Edition(600))]
    assert (wide["width"] > 1000, narrow["width"]) == (True, 600)


def test_a_signature_that_would_have_eight_flats_gets_four_sharps():
    bars = [key(4) + note("G#4", 16), key(1) + note("G4", 8) + note("D#5", 8, "<accidental>sharp</accidental>")]
    root = edited(document(bars), semitones=-3)
    assert [found.text for found in root.iter("fifths")] == ["-5", "4"]
    assert (names(root), root.findtext(".//accidental")) == (["F4", "E4", "B#4"], "sharp")


def test_accidentals_chords_and_ornaments_are_renamed():
    trill = notations("<ornaments><trill-mark/><accidental-mark>sharp</accidental-mark></ornaments>")
    root = edited(
        document([harmony("A") + note("F#4", 8, "<accidental>sharp</accidental>") + note("E4", 8, trill)]), semitones=-2
    )
    assert (names(root), root.findtext(".//fifths"), root.findtext(".//root-step")) == (["E4", "D4"], "-2", "G")
    assert root.find(".//root-alter") is None
    assert (root.findtext(".//accidental"), root.findtext(".//accidental-mark")) == ("natural", "natural")


@given(
    st.integers(-7, 7),
    st.integers(-11, 11).filter(bool),
    st.sampled_from("CDEFGAB"),
    st.sampled_from(["bb", "b", "", "#", "##"]),
)
def test_a_transposed_note_sounds_that_much_higher_in_a_key_that_can_be_read(fifths, semitones, step, sign):
    text = document([key(fifths) + note(f"{step}{sign}4", 16)])
    before, after = edited(text), edited(text, semitones=semitones)
    assert written_pitch(after.find(".//note")) == written_pitch(before.find(".//note")) + semitones
    assert abs(int(after.findtext(".//alter"))) <= 2
    assert abs(new := int(after.findtext(".//fifths"))) <= 6
    assert 7 * (new - fifths) % 12 == semitones % 12


@pytest.mark.parametrize(("instrument", "expected"), [(None, "D4"), (2, "D4"), (0, "C4"), (9, "A4"), (7, "G4")])
def test_a_clarinets_part_is_rewritten_for_the_players_instrument_and_the_piano_is_not(instrument, expected):
    clarinet = key(2) + attributes("<transpose><chromatic>-2</chromatic></transpose>") + note("D4", 16)
    root = edited(document([clarinet], [note("C4", 16)]), instrument=instrument, played=(0,))
    assert names(root) == [expected, "C4"]


def transcribed(score):
    music = Transcription(Tracks.of(score))
    return music.excerpt(0, music.bars)


BEATS = [(0,), (0, 1 / 2), (0, 3 / 4), (0, 1 / 3, 2 / 3), (0, 2 / 3), (1 / 2,), (1 / 4, 1 / 2, 7 / 8), ()]


@given(
    st.lists(st.sampled_from(BEATS), min_size=4, max_size=24).filter(any),
    st.sampled_from([0.95, 1]),
    st.sampled_from([3, 4, 5]),
)
def test_a_transcribed_line_is_read_back_as_it_was(beats, held, metre):
    starts = [n + within for n, beat in enumerate(beats) for within in beat]
    rows = [
        (a, held * (b - a), 60 + 5 * n % 17)
        for n, (a, b) in enumerate(zip(starts, [*starts[1:], len(beats)], strict=True))
    ]
    bars = tuple(Bar(float(q), q // metre + 1, metre) for q in range(0, len(beats), metre))
    root = transcribed(Score("", (Part("Flute", 73),), make_score(rows).notes, bars))
    back = read_musicxml(ElementTree.tostring(root), "")
    assert [(n.quarter, n.pitch) for n in back.notes] == [(pytest.approx(start), pitch) for start, _, pitch in rows]
    assert ([bar.quarter for bar in back.bars], back.doubts) == ([bar.quarter for bar in bars], ())


@given(st.integers(0, 10**6))
def test_any_tangle_of_notes_fills_its_bars_and_keeps_its_pitches(seed):
    random = np.random.default_rng(seed)
    rows = [
        (random.integers(0, 96) / random.choice([6, 8]), random.uniform(0.01, 5), int(random.integers(30, 96)))
        for _ in range(40)
    ]
    score = make_score(rows)
    for measure in (root := transcribed(score)).iter("measure"):
        lengths = {}
        for found in measure.iterfind("note"):
            voice = found.findtext("voice")
            lengths[voice] = lengths.get(voice, 0) + int(found.findtext("duration")) * (found.find("chord") is None)
        assert set(lengths.values()) == {96}
    heads = [(int(found.get("id")[1:].split("-")[0]), written_pitch(found)) for found in root.iterfind(".//note[@id]")]
    assert all(score.notes[index].pitch == pitch for index, pitch in heads)
    assert {pitch for _, pitch in heads} == {n.pitch for n in score.notes}


@pytest.mark.parametrize(
    ("pitches", "fifths", "spelt", "shown"),
    [
        ([63, 65, 67, 68, 70, 72, 74, 63], "-3", "Eb4 F4 G4 Ab4 Bb4 C5 D5 Eb4", []),
        ([66, 69, 73, 74, 73, 71, 65, 66], "3", "F#4 A4 C#5 D5 C#5 B4 E#4 F#4", ["sharp"]),
    ],
)
def test_the_key_and_the_spelling_are_guessed(pitches, fifths, spelt, shown):
    root = transcribed(make_score([(float(n), 1.0, pitch) for n, pitch in enumerate(pitches)]))
    assert (root.findtext(".//fifths"), names(root)) == (fifths, spelt.split())
    assert [found.text for found in root.iter("accidental")] == shown


@pytest.mark.parametrize(("stated", "fifths"), [("G", "1"), ("Db", "0")])
def test_a_midi_files_own_signature_holds_if_it_fits(tmp_path, stated, fifths):
    score = make_score([(float(n), 1.0, pitch) for n, pitch in enumerate([60, 64, 67, 72, 71, 67, 62, 60])])
    tracks = midi_tracks(score, 480)
    tracks[0].append((0, mido.MetaMessage("key_signature", key=stated)))
    mido.MidiFile(ticks_per_beat=480, tracks=[*map(track, tracks)]).save(tmp_path / "tune.mid")
    assert transcribed(load_score(tmp_path / "tune.mid")).findtext(".//fifths") == fifths


@pytest.mark.parametrize(
    ("start", "length", "values"),
    [
        (0.75, 0.5, "16th 16th"),
        (0.75, 1, "16th eighth."),
        (0.5, 1, "quarter"),
        (1.5, 1, "eighth eighth"),
        (1, 3, "half."),
    ],
)
def test_a_note_is_tied_where_one_value_would_hide_a_beat(start, length, values):
    notes = transcribed(make_score([(start, length, 72)])).iterfind(".//note[pitch]")
    assert [found.findtext("type") + "." * len(found.findall("dot")) for found in notes] == values.split()


def test_a_pianos_one_track_is_divided_where_the_hands_can_reach():
    root = transcribed(
        make_score([(float(q), 1.0, p) for q in range(8) for p in ((36, 43, 76) if q < 4 else (62, 66, 81, 86))])
    )
    staves = {(written_pitch(found), found.findtext("staff")) for found in root.iterfind(".//note[pitch]")}
    assert staves == {(36, "2"), (43, "2"), (76, "1"), (62, "2"), (66, "2"), (81, "1"), (86, "1")}


def test_freely_played_midi_is_not_transcribed():
    random = np.random.default_rng(0)
    assert Tracks.of(tune()).is_quantised
    assert not Tracks.of(
        make_score([(n.quarter * 1.13 + random.uniform(0, 0.1), 1, n.pitch) for n in tune().notes])
    ).is_quantised


def test_readers_share_one_engraver_and_are_told_if_it_fails():
    async def read(engravings, source, most=None):
        systems, found = engravings.systems(str(len(source)), source, Edition(1200)), []
        async for system in systems:
            if len(found := [*found, json.loads(system)]) == most:
                await systems.aclose()
        return found

    async def scene():
        engravings, music = Engravings(), document(TOP).encode()
        await read(engravings, music, 1)  # which ends its engraver
        short, whole = await asyncio.gather(read(engravings, music, 2), read(engravings, music))
        assert (short, whole[-1]["bars"][-1][0]) == (whole[:2], 39)
        with pytest.raises(NotEngraved):
            await read(engravings, b"no music")

    asyncio.run(scene())
