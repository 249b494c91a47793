"""Reading lead sheets."""

from dataclasses import replace
from urllib.parse import quote

import pytest
from helpers import make_score
from xml_scores import CLOSE, OPEN, document, harmony, melody, note

from scorefollow import ScorefollowError, load_score
from scorefollow.follow.model.chart import build_chart
from scorefollow.score.chords import parse_chord
from scorefollow.score.score import Marker
from scorefollow.score.selection import preset_for

CHART = """Title: Études
Key: Bb
Tempo: 140

[A]
|: Dm7 G7 | C^7 | % |1. A7 / / Ab7 :|
|2. N.C. ||
Bridge:
| 3/4 F♯ø B7(b9) | Em/G |  # a waltz
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **others):
        (tmp_path / "chart.txt").write_bytes(text.encode(encoding))
        return load_score(tmp_path / "chart.txt", **others)

    return load


def changes(score):
    return " ".join(f"{chord.quarter:g}:{chord.text}" for chord in score.chords)


@pytest.mark.parametrize(
    ("spellings", "tones"),
    [
        ("C Cmaj CM", "0 4 7"), ("Cm C- Cmin Cmi", "0 3 7"), ("Cmaj7 CM7 C^7 C^ CΔ7 CMa7", "0 4 7 11"),
        ("Cm7b5 Cø Cø7 Ch7 C-7(♭5) Cm7-5", "0 3 6 10"), ("Cdim7 C°7 Co7", "0 3 6 9"), ("C+ Caug", "0 4 8"),
        ("C7#5 C+7 Caug7 C7+ C7+5", "0 4 8 10"), ("Csus Csus4 C4", "0 5 7"), ("C7sus4 C7sus", "0 5 7 10"),
        ("CmM7 Cm(maj7) C-^7", "0 3 7 11"), ("C69 C6/9 C6add9", "0 2 4 7 9"), ("Cadd9 C2", "0 2 4 7"),
        ("Cmadd9", "0 2 3 7"), ("C7b9#9 C7(b9,#9)", "0 1 3 4 7 10"), ("C13", "0 2 4 7 9 10"), ("C5", "0 7"),
        ("Bb7", "2 5 8 10"),
    ],
)  # fmt: skip
def test_chord_spellings(spellings, tones):
    assert {parse_chord(text).tones for text in spellings.split()} == {tuple(map(int, tones.split()))}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_chart(load, encoding):
    score = load(CHART.replace("\n", "\r\n"), encoding)
    assert (
        changes(score)
        == "0:Dm7 2:G7 4:C^7 8:C^7 12:A7 15:Ab7 16:Dm7 18:G7 20:C^7 24:C^7 28:N.C. 32:F♯ø 34:B7(b9) 35:Em/G"
    )
    assert (score.title, score.tempo_map.tempo(0), score.length, score.chords[-1].bass) == ("Études", 140, 38, 7)
    assert build_chart(score).sections == [(0, "A"), (16, "A"), (32, "Bridge")]
    assert (build_chart(score).key, preset_for(score)) == ((10, False), "lead-sheet")


def test_repeat_counts_and_lines_without_outer_barlines(load):
    assert changes(load("|: C | G :| x3\nAm | F")) == "0:C 4:G 8:C 12:G 16:C 20:G 24:Am 28:F"


def test_an_unknown_chord_names_its_bar(load):
    with pytest.raises(ScorefollowError, match="bar 3 has the unknown chord 'Hq7'"):
        load("| C | F | Hq7 |")


def test_sections_from_the_grid(load):
    a, b = "| C | Am | F | G " * 2, "| E7 | % | A7 | % | D7 | % | G7 | % "
    assert build_chart(load(a + a + b + a + "|")).sections == [(0, "A"), (32, "A"), (64, "B"), (96, "A")]


def test_an_ireal_link():
    music = "*A{T34C^7 A-7 |x |N1D-7,G7, }   |N2pp(Db7)G7 ]*B[F6   |r|   |n  Z"
    score = load_score("irealbook://" + quote(f"Waltz=Anon=Jazz=C=n=[F|G|{music}"))
    assert changes(score).startswith("0:F 4:G 8:C^7 10:A-7 11:C^7 13:A-7 14:D-7 15:G7 17:C^7")
    assert [bar.number for bar in score.bars] == [1, 2, 3, 4, 5, 3, 4, 6, 7, 8, 9, 10]
    assert changes(score).endswith("25:G7 26:F6 31:G7 32:F6 35:N.C.")


@pytest.mark.filterwarnings("ignore::scorefollow.ScorefollowWarning")
def test_a_real_playlist(shared):
    path = shared / "scores/lead-sheets/ireal-blues50.txt"
    with pytest.raises(ScorefollowError, match="--song") as refusal:
        load_score(path)
    titles = str(refusal.value).partition("--song: ")[2][:-1].split("; ")
    assert len(titles) >= 50
    assert all(build_chart(load_score(path, song=title)).sections for title in titles)
    blues = load_score(path, song="sweet home")
    assert (len(blues.bars), blues.key, [chord.root for chord in blues.chords][:3]) == (12, "F", [5, 10, 5])


def test_musicxml_is_a_lead_sheet_with_one_melody_at_most(load):
    bars = [OPEN + harmony("C") + melody(0, 1)[0], harmony("G") + note("r", 16) + CLOSE]
    assert preset_for(load(document(bars))) == "lead-sheet"
    assert preset_for(load(document(bars, melody(1, 2)))) == "default"


def test_midi_with_section_markers():
    triads = [(48, 64, 67), (45, 60, 64), (41, 57, 60), (43, 59, 62)]
    score = make_score([(4.0 * n, 4.0, pitch) for n, triad in enumerate(triads) for pitch in triad])
    chart = build_chart(replace(score, markers=(Marker(0, "Verse"), Marker(8, "Chorus"))))
    assert [chord.text for chord in chart.chords] == ["C", "Am", "F", "G"]
    assert chart.sections == [(0, "Verse"), (8, "Chorus")]
