import io
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from helpers import live, of, play, truth
from xml_scores import CLOSE, OPEN, direction, document, ending, harmony, melody, note, words

from scorefollow import ScorefollowWarning, build_follower, load_score, load_settings
from scorefollow.score.expression import Touch
from scorefollow.session.demo import RATE, Performance

WHOLE = note("C4", 16)
SEGNO, CODA = direction("<segno/>"), direction("<coda/>")


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "score.any").write_bytes(data.encode() if isinstance(data, str) else data)
        return load_score(tmp_path / "score.any")

    return load


def rows(score):
    return [(round(n.quarter, 3), round(n.length, 3), n.pitch) for n in score.notes]


def test_pickup_ties_chords_voices_graces_and_cues(load):
    tie = '<tie type="{}"/>'.format
    bars = [
        note("G4", 4, tie("start")),
        note("G4", 8, tie("stop")) + note("A4", 0, before="<grace/>") + note("B4", 8) + note("D5", 8, before="<chord/>")
        + "<backup><duration>16</duration></backup><forward><duration>4</duration></forward>"
        + note("C3", 4, before="<cue/>") + note("Eb3", 8),
    ]  # fmt: skip
    score = load(document(bars, first=0))
    assert rows(score) == [(0, 3, 67), (2.875, 0.125, 69), (3, 2, 51), (3, 2, 71), (3, 2, 74)]
    assert [score.locate(quarter) for quarter in (0, 1, 3)] == [(0, 4), (1, 1), (1, 3)]


def test_tuplets_and_a_transposing_instrument(load):
    head = "<attributes><divisions>3</divisions><transpose><chromatic>-2</chromatic><octave-change>-1</octave-change></transpose></attributes>"  # noqa: E501
    score = load(document([head + note("D5", 1) * 3 + note("E5", 9)], names=["Tenor Sax"]))
    assert rows(score) == [(0, 0.333, 60), (0.333, 0.333, 60), (0.667, 0.333, 60), (1, 3, 62)]
    assert score.parts[0].program == 65


def test_marks(load):
    dotted = "<metronome><beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 60</per-minute></metronome>"
    bars = [
        words("Adagio") + direction("<dynamics><pp/></dynamics>") + harmony("D", "minor-seventh") + WHOLE,
        direction(dotted) + direction("<rehearsal>B</rehearsal>") + note("C4", 16, "<notations><fermata/></notations>"),
        direction("<dynamics><f/></dynamics>", 'tempo="100"')
        + note("C4", 16, "<notations><ornaments><trill-mark/></ornaments></notations>"),
    ]
    score = load(document(bars))
    assert score.tempo_map.changes == ((0, 64), (4, 90), (8, 100))
    assert [(n.velocity, n.trill) for n in score.notes] == [(36, False), (36, False), (96, True)]
    assert (score.markers, score.fermatas) == (((4, "B"),), (7.99,))
    assert score.chords[0][:4] == (0, "Dm7", (0, 2, 5, 9), 2)


@pytest.mark.parametrize(
    ("marks", "played"),
    [
        (["", CLOSE, ""], "1 2 1 2 3"),
        (["", OPEN + CLOSE.replace("/></", ' times="3"/></'), ""], "1 2 2 2 3"),
        ([OPEN, ending(1), ending(1, "stop") + CLOSE, ending(2), ""], "1 2 3 1 4 5"),
        ([OPEN, ending(1) + ending(1, "discontinue"), CLOSE, ending(2)], "1 2 3 1 4"),
        (["", ending("1, 2") + CLOSE, ending(3), OPEN + CLOSE], "1 2 1 2 1 3 4 4"),
        (["", ending(1) + CLOSE, ""], "1 2 1 3"),
        ([CLOSE, words("Fine"), words("D.C. al Fine")], "1 1 2 3 1 2"),
        (["", ending(1) + CLOSE, ending(2) + words("Fine"), words("Da Capo")], "1 2 1 3 4 1 3"),
        (["", SEGNO, words("To Coda"), words("D.S. al Coda"), CODA, ""], "1 2 3 4 2 3 5 6"),
        ([CODA, direction("<words>x</words>", 'dacapo="yes"'), CODA], "1 2 1 3"),
    ],
)
def test_repeats_that_only_the_first_part_has(load, marks, played):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        score = load(document([WHOLE + mark for mark in marks], [note("C3", 16)] * len(marks)))
    assert " ".join(str(bar.number) for bar in score.bars) == played
    assert len(score.notes) == 2 * len(score.bars)


@pytest.mark.parametrize(
    ("marks", "said", "bars"),
    [
        (["", OPEN, ""], "Bar 2 opens a repeat", 3),
        ([CLOSE, "", CLOSE], "Bar 3 repeats", 6),
        (["", ending(2), ""], "Bar 2 has an ending", 3),
        (["", ending(1), ending(2)], "Bar 2 has a first ending", 4),
        (["", words("D.S.")], "Bar 2 has D.S.", 4),
    ],
)
def test_a_doubtful_repeat_names_its_bar(load, marks, said, bars):
    with pytest.warns(ScorefollowWarning, match=said):
        assert len(load(document([WHOLE + mark for mark in marks])).bars) == bars


def zipped(text, index):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", index)
        archive.writestr("a.xml", text)
    return data.getvalue()


CLEAN = document(melody(0, 2), title="Étude")
DOCTYPE = '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "partwise.dtd">\n'


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("UTF-8", "UTF-16").encode(),
        CLEAN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        "\n" + CLEAN.replace("\n", "\r\n") + "\0\0",
        CLEAN.replace("É", "&Eacute;").replace("<score-partwise", DOCTYPE + "<score-partwise"),
        zipped(CLEAN, "<container><rootfile full-path='a.xml'></container"),
    ],
    ids=range(7),
)
def test_however_it_was_saved(load, saved):
    score = load(saved)
    assert (score.title, score.notes) == ("Étude", load(CLEAN).notes)


def test_timewise(load):
    bars = "".join(f'<measure number="{n}"><part id="P">{note("C4", 1)}</part></measure>' for n in (1, 2))
    assert rows(load(f"<score-timewise>{bars}</score-timewise>")) == [(0, 1, 60), (1, 1, 60)]


@pytest.mark.parametrize("taken", [True, False])
def test_hears_whether_a_repeat_is_taken_even_without_jumps(load, taken):
    bars = melody(3, 8)
    score = load(document([*bars[:3], ending(1) + bars[3] + CLOSE, ending(2) + bars[4], *bars[5:]]))
    assert score.shortcuts == ((12, 28),)
    kept = [n._replace(quarter=n.quarter - 16 * (n.quarter >= 28)) for n in score.notes if not 12 <= n.quarter < 28]
    performance = play(score if taken else replace(score, notes=tuple(kept)))
    performance.quarters[:] += 16 * (performance.quarters >= 12) * (not taken)
    events = build_follower(score, RATE, settings=load_settings(jumps=False)).process(performance.samples)
    assert live(events, performance, 300) >= 90
    assert of(events, "position")[-1].measure == 8


def test_a_marked_fermata_does_not_become_the_tempo(load):
    bars = melody(4, 4)
    bars[1] = note("F#4", 16, "<notations><fermata/></notations>")
    score = load(document(bars))
    performance = play(score, holds={8: 1.0})
    events = build_follower(score, RATE).process(performance.samples)
    assert next(p for p in of(events, "position") if p.quarter > 8.5).tempo == pytest.approx(120, rel=0.05)


@pytest.mark.filterwarnings("ignore")
def test_real_files_agree_with_music21(shared):
    """Each note by its printed bar, place and pitch. One file's ties have no ends, and music21 strikes them again."""
    from music21 import converter, harmony

    paths = sorted((shared / "scores").glob("*/*.m*"))
    assert len(paths) > 40
    for path in paths[:3] + paths[6::4]:
        theirs = {
            (index, round(float(found.getOffsetInHierarchy(bar)), 2), pitch.midi)
            for part in converter.parse(path, forceSource=True).toSoundingPitch().parts
            for index, bar in enumerate(part.getElementsByClass("Measure"))
            for found in bar.recurse().notes
            if not isinstance(found, harmony.Harmony) and not found.duration.isGrace
            for single in getattr(found, "notes", [found])
            if single.tie is None or single.tie.type == "start"
            for pitch in single.pitches
        }
        score = load_score(path)
        placed = ((score.bars[score.bar_index(n.quarter)], n) for n in score.notes if Touch.GRACE not in n.touch)
        ours = {(bar.written, round(n.quarter - bar.quarter, 2), n.pitch) for bar, n in placed}
        assert ours <= theirs, path.name
        assert len(theirs - ours) == 23 * (path.name == "_The_Song_Is_You.mxl"), path.name


def test_the_gigue_is_followed_as_well_as_from_its_midi_file(shared):
    case = shared / "corpus/violin/bwv1006_mov7"
    samples, rate = soundfile.read(case / "audio.ogg")
    (times, quarters), shares = truth(case), []
    scores = [load_score(case / "score.mid"), load_score(shared / "scores/classical/bach-bwv1006-gigue.mxl")]
    for score in scores:
        moved = quarters + score.notes[0].quarter - scores[0].notes[0].quarter
        shares.append(live(build_follower(score, rate).process(samples), Performance(samples, times, moved), 100))
    assert shares[1] >= np.maximum(shares[0] - 1, 95)
