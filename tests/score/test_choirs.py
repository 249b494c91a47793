"""Lines that share a staff, verses, and the rarer things that MusicXML can say."""

import pytest
from helpers import make_score
from hypothesis import given
from hypothesis import strategies as st
from xml_scores import CLOSE, OPEN, attributes, back, direction, document, ending, harmony, note, words

from scorefollow import ScorefollowError
from scorefollow.score.lines import find_lines
from scorefollow.score.parts import choose_parts
from scorefollow.score.selection import select, with_verses

CHORD = "<chord/>"


def two(upper, lower, staff=1):
    """Each is a list of (name, duration)."""
    voices = (
        "".join(note(*n, f"<voice>{v}</voice><staff>{staff}</staff>") for n in line)
        for v, line in ((1, upper), (2, lower))
    )
    return back(16).join(voices)


WOMEN = [
    two([("E4", 8), ("D5", 8)], [("G4", 16)]),  # the voices cross
    note("C5", 8) + note("E4", 8, before=CHORD) + note("G4", 8),  # a chord, and a unison
    two([("r", 8), ("A5", 8)], [("F4", 8), ("r", 8)]),
]
MEN = [note("C3", 16) + note("G3", 16, before=CHORD)] * 3
SOPRANO, ALTO = [64, 74, 72, 67, 81], [67, 64, 67, 65]


def sung(score, wanted, *others):
    score = select(score, None, wanted, *others)
    own = choose_parts(score, wanted)
    return [n.pitch for n in score.notes if n.part in own], sorted(n.pitch for n in score.notes if n.part not in own)


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        (["Soprano Alto", "Tenor Bass"], "alto"),
        (["S/A", "T/B"], "Altos"),
        (["Women", "Men"], "women lower"),
        (["Women", "Men"], "alto"),
        (["", ""], "1 lower"),
        (["", ""], "alto"),
    ],
)
def test_an_alto_has_her_line_and_the_others_accompany_her(read, names, wanted):
    assert sung(read(document(WOMEN, MEN, names=names)), wanted) == (ALTO, sorted([*SOPRANO, *[48, 55] * 3]))


def test_lines_of_a_two_staff_hymn_and_its_hands(read):
    lower = note("C3", 16, "<staff>2</staff><voice>5</voice>") + note(
        "G3", 16, "<staff>2</staff><voice>5</voice>", before=CHORD
    )
    score = read(document([bar + back(16) + lower for bar in WOMEN], names=["Piano"]))
    assert [line.name for line in find_lines(score)] == ["Soprano", "Alto", "Tenor", "Bass"]
    assert (sung(score, "tenor")[0], sung(score, "piano left lower")[0]) == ([55] * 3, [48] * 3)
    assert sung(score, "left", "soprano")[0] == [48, 55] * 3
    assert len(sung(score, "piano", "alto")[0]) == len(SOPRANO + ALTO) + 6
    with pytest.raises(ScorefollowError, match="'Soprano', 'Alto'"):
        sung(score, "descant")


@pytest.mark.parametrize(
    ("names", "lines"),
    [
        (["Soprano", "Bass"], "Soprano, Alto, Tenor, Bass"),
        (["Soprano", "Alto"], "Soprano 1, Soprano 2, Alto 1, Alto 2"),
        (["Flutes", "Women"], "Flutes upper, Flutes lower, Women upper, Women lower"),
        (["Tenor Lead", "Bari Bass"], "Tenor, Lead, Baritone, Bass"),
    ],
)
def test_the_names_of_lines(read, names, lines):
    assert ", ".join(line.name for line in find_lines(read(document(WOMEN, MEN, names=names)))) == lines


def test_a_stray_third_voice_does_not_undo_a_crossing_and_a_voice_is_found_by_its_abbreviation(read):
    stray = WOMEN[0] + back(16) + note("C4", 16, "<voice>3</voice>")
    assert sung(read(document([*WOMEN, stray], names=["S/A"])), "alto")[0][:4] == ALTO
    assert sung(read(document([note("C4", 16)], [note("D4", 16)], names=["A.", "Alto Sax"])), "alto") == ([60], [62])


def test_a_part_of_that_name_comes_before_a_line(read):
    score = read(document(WOMEN, MEN, [note("C2", 16)] * 3, names=["Women", "Men", "Bass guitar"]))
    assert (sung(score, "bass")[0], sung(score, "men lower")[0]) == ([36] * 3, [48] * 3)
    assert sung(read(document(WOMEN, names=["Alto"])), "alto")[1] == []


@given(
    st.lists(
        st.tuples(*(st.integers(low, low + 9) for low in (40, 50, 60, 70)), st.booleans()), min_size=2, max_size=12
    )
)
def test_four_voices_on_one_midi_track_are_told_apart(chords):
    rows = [(2.0 * n, 2.0, pitch) for n, chord in enumerate(chords) for pitch in chord[:4] if pitch != chord[2]]
    for n, (*_, alto, _, moves) in enumerate(chords):
        rows += [(2.0 * n, 1.0, alto), (2.0 * n + 1, 1.0, 60)] if moves else [(2.0 * n, 2.0, alto)]
    score = make_score(rows)
    assert sung(score, "alto")[0] == [row[2] for row in sorted(rows) if 60 <= row[2] < 70]
    assert sung(score, "bass")[0] == [chord[0] for chord in chords]


def verse(count, name="C4", numbered=False):
    return note(
        name, 16, *(f'<lyric number="{n}"><text>{f"{n}. " * numbered}la</text></lyric>' for n in range(1, count + 1))
    )


@pytest.mark.parametrize(
    ("bars", "verses", "order"),
    [
        ([verse(3), verse(1)], None, "12"),
        ([verse(3), verse(1)], 3, "121212"),
        ([verse(0), OPEN + verse(4), verse(1) + CLOSE, verse(1)], None, "1232323234"),
        ([verse(0), OPEN + verse(4), verse(1) + CLOSE, verse(1)], 1, "1234"),
        ([verse(4) + CLOSE, verse(2)], None, "112"),  # the repeat is inside each of two verses
        ([verse(4) + CLOSE, verse(2)], 2, "112112"),
        ([verse(2, numbered=True), verse(4) + CLOSE], None, "1212"),  # and a translation
        ([verse(3), ending("1,2") + verse(2) + CLOSE, ending(3) + verse(1)], 2, "1213"),
        ([verse(3), ending("1,2") + verse(2) + CLOSE, ending(3) + verse(1)], 4, "12121213"),
        ([verse(0), verse(0) + CLOSE], 3, "121212"),
    ],
)
def test_verses(read, bars, verses, order):
    assert "".join(str(bar.number) for bar in with_verses(read(document(bars)), verses).bars) == order


def test_verses_of_a_midi_file_and_of_a_chart(read):
    score = with_verses(make_score([(0.0, 3.0, 60), (4.0, 2.0, 62)]), 2)
    assert [(n.quarter, score.locate(n.quarter)[0]) for n in score.notes] == [(0, 1), (4, 2), (8, 1), (12, 2)]
    for other, verses, said in ((score, 0, "from 1 to 100"), (read("| C | G |"), 2, "no verses")):
        with pytest.raises(ScorefollowError, match=said):
            with_verses(other, verses)


@pytest.mark.parametrize(
    ("first", "quarters"),
    [
        (words("2nd time only") + note("G5", 16), [8, 12, 16]),
        (words("(Tacet 1st x)") + note("G5", 16), [8, 12, 16]),
        (words("Play first time only") + note("G5", 16), [0, 4, 16]),
        (words("rit. 2nd time only") + note("G5", 16), [0, 4, 8, 12, 16]),
        (note("G5", 16).replace("<note>", '<note time-only="2">'), [4, 8, 12, 16]),
    ],
)
def test_notes_for_one_pass(read, first, quarters):
    score = read(document([first, note("A5", 16) + CLOSE, note("B5", 16)], [note("C4", 16)] * 3))
    assert [n.quarter for n in score.notes if n.part == 0] == quarters


@pytest.mark.parametrize(
    ("font", "segno", "coda"), [("Opus Text Std", "$", "Ø"), ("Maestro", "%", "Þ"), ("Jazz", "\uf025", "ﬁ")]
)
def test_signs_typed_in_a_music_font(read, font, segno, coda):
    def typed(text):
        return direction(f'<words font-family="{font}">{text}</words>')

    rest = note("C4", 16)
    bars = [rest, typed(segno) + rest + typed(f"To {coda}"), rest + words("D.S. al Coda"), typed(coda) + rest]
    assert [bar.number for bar in read(document(bars)).bars] == [1, 2, 3, 2, 4]


def metronome(content):
    return direction(f"<metronome>{content}</metronome>")


QUARTER, DOT = "<beat-unit>quarter</beat-unit>", "<beat-unit-dot/>"


@pytest.mark.parametrize(
    ("mark", "tempo"),
    [
        (metronome(QUARTER + QUARTER + DOT), 90),
        (metronome("<beat-unit>half</beat-unit>" + QUARTER), 30),
        (words("♩ = ♪"), 30),
        (words("♩.") + words("=") + words("50"), 75),
        (metronome("<beat-unit>half</beat-unit><per-minute/>") + words("40"), 80),
        (
            metronome(
                QUARTER + "<beat-unit-tied><beat-unit>16th</beat-unit></beat-unit-tied><per-minute>80</per-minute>"
            ),
            100,
        ),
    ],
)
def test_metronome_marks(read, mark, tempo):
    score = read(document(['<sound tempo="60"/>' + note("C4", 16), mark + note("C4", 16)]))
    assert (score.tempo_map.tempo(0), score.tempo_map.tempo(4)) == (60, tempo)


def test_a_transposition_of_one_staff_and_a_doubling(read):
    bar = note("C4", 16) + back(16) + note("C3", 16, "<staff>2</staff>")
    one = attributes('<transpose number="2"><chromatic>-2</chromatic></transpose>')
    doubled = attributes("<transpose><chromatic>0</chromatic><double/></transpose>")
    assert [n.pitch for n in read(document([one + bar, doubled + bar])).notes] == [46, 60, 36, 48, 48, 60]


@pytest.mark.parametrize(
    ("kind", "degree", "tones"), [("minor-seventh", 3, (0, 7, 10)), ("half-diminished", 5, (0, 3, 10))]
)
def test_a_subtracted_degree_is_the_chords_own(read, kind, degree, tones):
    less = f"<degree><degree-value>{degree}</degree-value><degree-type>subtract</degree-type></degree></harmony>"
    assert read(document([harmony("C", kind).replace("</harmony>", less) + note("C4", 16)])).chords[0].tones == tones
