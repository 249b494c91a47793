"""Song sheets as they are found on the web and in other programs."""

from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorefollow import ScorefollowError
from scorefollow.score.charts.typed import read_chart
from scorefollow.score.chords import parse_chord
from scorefollow.score.titles import read_titles

WORDS = "Row me over the wide and windy water\n"
FIRST = "G       D\n" + WORDS


def names(score):
    return " ".join(chord.meaning or chord.text for chord in score.chords)


@pytest.mark.parametrize(
    "line",
    [
        "Em     C    let ring",
        "Em C let it ring",
        "Em    Peter comes in    C",
        "Em  /D   C",
        "Em↓↑   ↓C →",
        "E\u200bm\u2003\u2003C\ufeff",
        "Em-C",
        "EmC",
        "Em (022000)  C (x32010)",
        "Em C  repeat and fade",
        "[Em C]Bring me home",
        "Em///  C...",
        "[Em]Bring me [/D]home #1 [C]again",
        "[Em]<b>Bring</b> me \\\n   [C]home",
    ],
)
def test_one_odd_thing_does_not_cost_a_line_of_chords(read, line):
    assert names(read(f"{FIRST}{line}\n{WORDS * ('[' not in line)}")) == "G D Em C"


@pytest.mark.parametrize(
    "line", ["A man and a dog", "Am I down", "E a vida", "Do you | want to | go now", "La La La", "A  long way"]
)
def test_words_are_not_taken_for_chords(read, line):
    assert names(read(f"{FIRST}C\n{line}\n")) == "G D C"


def test_a_line_that_may_be_chords_is_told(read):
    read(f"{FIRST}\nplay Bm and then F#m softly\n", "Line 4 may hold chords")
    assert names(read(f"{FIRST}| C | Gx7 | D |\n" + FIRST, "Line 3 has 'Gx7'")) == "G D C D G D"


@pytest.mark.parametrize(
    ("symbol", "same"),
    [("C7M", "Cmaj7"), ("Cm7M", "Cm(maj7)"), ("C7M(9)", "Cmaj9"), ("Am7(5-)", "Am7b5"), ("D7(4/9)", "D9sus4"),
     ("D7/9", "D9"),
     ("G7(9-)", "G7b9"), ("G7/4", "G7sus4"), ("C5+", "Caug"), ("C6/9", "C69"), ("G7(13-)/B", "G7b13")],
)  # fmt: skip
def test_brazilian_spellings(symbol, same):
    assert parse_chord(symbol).tones == parse_chord(same).tones


@pytest.mark.parametrize(
    ("header", "key", "capo", "beats"),
    [
        ("Key: [G]\nTime: 3:45", "G", 0, 4),
        ("Tom: Bb (forma dos acordes no tom de G)\nCapotraste na 3ª casa", "Bb", 3, 4),
        ("tom:\nG\nCapo 2 to match the recording", "G", 2, 4),
        ("Key: E minor (capo 2)", "Em", 2, 4),
        ("Key: Bb   Tempo: 90 | Time: 3/4", "Bb", 0, 3),
        ("{meta: key A}\n{meta: capo 3}\n{key: B}", "A", 3, 4),
        ("{capo-ukulele: 5}\n{capo-guitar: 1}", "", 1, 4),
    ],
)
def test_odd_headers(read, header, key, capo, beats):
    score = read(f"{header}\n\n{FIRST}")
    assert (score.key, score.capo, score.bars[0].numerator, names(score)) == (key, capo, beats, "G D")


def test_an_unknown_key_is_a_doubt(read):
    assert read(f"Key: original\n{FIRST}", "The key 'original' in line 1 is unknown").key == ""


@pytest.mark.parametrize(
    "preamble",
    [
        "Chords used: C Am F",
        "Chords used:\n\nC Am F",
        "Chords:\nC Am F\nEm",
        "[Chords]\nC   x32010\nAm  x02210",
        "C: x-3-2-0-1-0  F: 133211",
        "Tuning: E A D G B E",
        "Standard tuning\nE A D G B E",
        "Strumming pattern:\nD D U U D",
        "D DU UDU",
    ],
)
def test_what_is_said_of_playing_is_not_played(read, preamble):
    assert names(read(f"The Ferry\n\n{preamble}\n\n[Verse]\n{FIRST}")) == "G D"


@pytest.mark.parametrize(
    ("text", "chords"),
    [
        (f"DO   SOL7   LAm   FA/LA\n{WORDS}", "C G7 Am F/A"),
        ("[Ré]Row me [Sib]over the [Fa#m]la la la", "D Bb F#m"),
        (f"DO    lam  Mi m  re7  FA7+\n{WORDS}la la la", "C Am Em Dm7 Fmaj7"),
        ("| C7M | F7+ |", "C7M Fmaj7"),
        ("| Do | Do7 | Fa | Sol |", "C C7 F G"),
        ("| Do | C7 | F | G |", "Do C7 F G"),
        ("| C | a | d7 | G7 |", "C Am Dm7 G7"),
        ("| c | am | f | G |", "C Am F G"),
    ],
)
def test_other_names_of_chords(read, text, chords):
    assert names(read(text)) == chords


STANZAS = "Verse 1:\n[G]Row me\n\nPre-Chorus:\n[D]over\n\nChorus:\n[C]home\n\nVerse 2:\n[Em]again\n"


@pytest.mark.parametrize("flow", ["V1 C V2 PC C x2", "Verse 1, Chorus, Verse 2, (softly), Pre-Chorus, Chorus, Chorus"])
def test_a_flow_gives_the_order(read, flow):
    score = read(f"Ferry\nFlow: {flow}\n\n{STANZAS}")
    assert (names(score), [bar.number for bar in score.bars]) == ("G C Em D C C", [1, 2, 3, 4, 2, 2])
    assert names(read(f"Flow: C B\n\n{STANZAS}", "names 'B', which is no section")) == "C"


@pytest.mark.parametrize("again", ["Repeat chorus and fade", "(au chorus)"])
def test_a_song_with_barred_solos_keeps_its_words_and_its_chorus(read, again):
    score = read(f"[Intro]\n| Am | C |\n| Am | C |\n\n[Chorus]\n{FIRST}\n[Solo]\n| Em |\n\n{again}\n")
    assert (names(score), sum(line.words.startswith("Row") for line in score.song_lines)) == ("Am C Am C G D Em G D", 2)


def test_opensong(read):
    lyrics = "[V]\n.G     D\n1Row me o_ver\n2Bring me | home\n\n[C]\n;all\n.C\n Pull &amp; pull\n"
    text = "<song><title>Ferry</title><author>Trad.</author><presentation>V1 C V2</presentation>"
    text += f"<capo print='true'>2</capo><lyrics>{lyrics}</lyrics></song>"
    score = read(text)
    assert (score.title, score.capo, names(score), read_titles(text.encode())[:2]) == (
        "Ferry",
        2,
        "G D C G D",
        ("Ferry", "Trad."),
    )
    assert [line.words.split()[0] for line in score.song_lines if line.words] == ["Row", "Pull", "Bring"]


def test_chordpros_transposition_selectors_and_markup(read):
    text = "{key: G}\n{transpose: -2}\n{soc}\n[G]<i>Row</i> me [D/F#]caf\\u00e9\n{eoc}\n{soc-piano}\n[B]no\n{eoc}\n"
    score = read(text + "{transpose: 3}\n{chorus}\n{transpose}\n{sov-piano!}\n[Em]again\n{eov}")
    assert (score.key, names(score), score.song_lines[0].words) == ("F", "F C/E G# D#/G Dm", "Row me café")


def test_a_book_of_chordpro_songs(read):
    book = "{title: One}\n[G]Row [C]me\n{new_song}\n{t: Two}\n{capo: 1}\n[D]over [Xx]the [A]water"
    assert [title for title, _ in read_titles(book.encode()).tunes] == ["One", "Two"]
    assert (names(read(book, song="one")), read(book, "Line 6 has 'Xx'", song="two").capo) == ("G C", 1)
    with pytest.raises(ScorefollowError, match="it holds 2 songs"):
        read(book)


def test_a_grid_and_changes_of_tempo(read):
    grid = "Intro || C~A . . G | F . . . | %% . . . | . . . . |\n|s dn up | dn up |\n"
    grid += "{tempo: 90}\n|: D . |1 E . :|2> % . |. slower"
    score = read('{tempo: 60}\n{start_of_grid shape="1+4x4"}\n' + grid + "\n{end_of_grid}")
    assert (names(score), [c.quarter for c in score.chords[:3]]) == ("C A G F C A G F D E D E", [0, 1, 3])
    assert (score.tempo_map.changes, score.markers[0].text) == (((0, 60), (16, 90)), "Intro")


def test_ireals_drum_introduction_and_free_text(read):
    def link(music):
        return "irealbook://" + quote(f"A=B=Swing=C=n={music}")

    assert names(read(link("[x |x |C |G7 Z"), "repeats a bar that is not there")) == "N.C. N.C. C G7"
    assert [c.root for c in read(link("[D*pedal, as long as you like* |G7 Z"), "unknown chord").chords] == [2, 7]


PIECES = [
    "{soc}",
    "{eoc}",
    "{sog}",
    "{eog}",
    "{transpose: 1}",
    "Flow: C V",
    "Chords:",
    "| C~ | %% |",
    "[G]la",
    "Do Re",
    "G D riff",
    "\\",
    "",
]


@given(st.lists(st.sampled_from(PIECES), max_size=14))
def test_any_order_of_lines_is_read_or_refused(lines):
    try:
        score = read_chart("\n".join(lines), "")
    except ScorefollowError:
        return
    assert score.chords
    assert all(printed < len(score.signs) for line in score.song_lines for _, printed in line.chords)
