"""Song sheets: the words, and what the sheet leaves to its reader."""

import pytest

from scorefollow.score.load import read_score

VERSE = "[C]Row me over the [F]water\n[G]Bring me home [C]again\n"
CHORUS = "[Am]Pull, pull [Em]away\n[D]Out of the bay\n"
SHEET = "C               F\nRow me over the water\nG             C\nBring me home again\n"


def sung(score):
    """The lines as ChordPro."""
    names = {bar.written: chord.text for bar, chord in zip(score.bars, score.chords, strict=True)}
    lines = []
    for line in score.song_lines:
        text = line.words.ljust(max((column for column, _ in line.chords), default=0))
        for column, bar in reversed(line.chords):
            text = f"{text[:column]}[{names[bar]}]{text[column:]}"
        lines.append(text + "\n")
    return "".join(lines)


def numbers(score):
    return [bar.number for bar in score.bars]


@pytest.mark.parametrize("text", [VERSE, SHEET])
def test_each_chord_keeps_its_place_in_the_words(read, text):
    assert sung(read(text)) == VERSE


@pytest.mark.parametrize(
    ("chorus", "again"),
    [
        (f"{{soc}}\n{CHORUS}{{eoc}}\n", "{chorus}\n"),
        (f"{{start_of_chorus: Refrain}}\n{CHORUS}{{end_of_chorus}}\n", "{chorus: Once more}\n"),
        (f"{{c: Chorus}}\n{{soc}}\n{CHORUS}{{eoc}}\n", "{c: Repeat chorus}\n\n"),
        (f"Chorus:\n{CHORUS}\n", "Chorus\n\n"),
        (f"[Chorus]\n{CHORUS}\n", "(Repeat the chorus)\n"),
        (f"[Chorus 1]\n{CHORUS}\n", "[Chorus 2]\n\n"),
        (f"[Chorus]\n{CHORUS}\n", "[Chorus]\nPull, pull...\n\n"),
    ],
)
def test_a_chorus_that_is_only_referred_to(read, chorus, again):
    score = read(f"{VERSE}\n{chorus}{VERSE}\n{again}{VERSE}")
    assert sung(score) == VERSE + CHORUS + VERSE + CHORUS + VERSE
    assert numbers(score) == [*range(1, 12), 5, 6, 7, *range(12, 16)]
    assert [n for n, line in enumerate(score.song_lines) if line.opens_stanza] == [2, 4, 6, 8]


def test_a_count_on_the_reference(read):
    assert numbers(read(f"[Chorus]\n{CHORUS}\n[Verse]\n{VERSE}\n[Chorus] x2")) == [*range(1, 8), 1, 2, 3, 1, 2, 3]


def test_a_blank_line_after_every_label_refers_to_nothing(read):
    assert numbers(read(f"[Verse]\n\n{VERSE}\n[Verse]\n\n{VERSE}")) == [*range(1, 9)]


@pytest.mark.parametrize(("first", "second"), [("", ""), ("[Verse 1]\n", "[Verse 2]\n")])
def test_a_verse_with_no_chords_takes_the_first_verses(read, first, second):
    score = read(f"{first}{VERSE}\nChorus:\n{CHORUS}\n{second}Down along the river\nWe will meet at dawn\n")
    assert sung(score) == VERSE + CHORUS + "[C]Down along the [F]river\n[G]We will meet at [C]dawn\n"
    assert numbers(score) == [*range(1, 8), *range(1, 5)]


def test_a_remark_takes_no_chords(read):
    score = read(f"{VERSE}\nLearned at the harbour in spring\n")
    assert (numbers(score), score.song_lines[-1].chords) == ([1, 2, 3, 4], ())


def test_barlines_in_a_song_give_a_bar_to_each_chord(read):
    score = read(f"Intro: | G / D / | C |\n\n{VERSE}")
    assert (sung(score), score.song_lines[0].label) == ("[G]      [D]      [C]\n" + VERSE, "Intro")
    assert not read("| G D | C |").song_lines


@pytest.mark.parametrize(
    ("line", "fret"),
    [("{capo: 3}", 3), ("Capo 2", 2), ("Capo: 4th fret", 4), ("(Capo III)", 3), ("{c: Capo 5}", 5), ("Capo: none", 0)],
)
def test_the_capo(read, line, fret):
    score = read(f"{line}\n{VERSE}")
    assert (score.capo, sung(score)) == (fret, VERSE)


def test_the_style(read):
    assert read("Style: Ballad\n| C | F |").style == "Ballad"
    assert read("irealbook://Tune=Nobody=Up Tempo Swing=C=n=[C   |F   Z").style == "Up Tempo Swing"


@pytest.mark.parametrize(
    ("words", "encoding", "doubted"),
    [
        ("«Déjà là…» – coração", "cp1252", False),
        ("«Ночью тихо» — лодка спит у камыша", "cp1251", True),
        ("夜の川は静かに流れる", "cp932", True),
        ("Τη νύχτα το ποτάμι", "utf-8", False),
        ("Τη νύχτα το ποτάμι κοιμάται", "cp1253", True),
        ("Łódź śpi nad rzeką, a księżyc płynie", "cp1250", True),
        ("Loďka spí u břehu a řeka tiše plyne", "cp1250", True),
        ("Kayık kıyıda uyuyor, ırmak sessizce akıyor", "cp1254", True),
        ("小船在岸边睡着了", "gbk", True),
        ("작은 배가 강가에서 잠든다", "cp949", True),
        ("Båden sover på søen, og månen står højt", "cp1252", False),
    ],
)
def test_words_in_a_code_page(tmp_path, words, encoding, doubted):
    (tmp_path / "song.txt").write_bytes(f"[Am]{words}[Dm]\n[E7]{words}\n".encode(encoding))
    score = read_score(tmp_path / "song.txt")
    assert [line.words for line in score.song_lines] == [words, words]
    assert ["UTF-8" in doubt for doubt in score.doubts] == [True] * doubted


@pytest.mark.parametrize("chords", ["Bø7 | E7 | F#ø | Dø7", "C° | Eb°7 | F#°7 | A°"])
def test_the_signs_of_chords_are_not_taken_for_another_alphabet(tmp_path, chords):
    (tmp_path / "chart.txt").write_bytes(f"Title: Été\n| {chords} |\n".encode("cp1252"))
    score = read_score(tmp_path / "chart.txt")
    assert (score.title, " | ".join(chord.text for chord in score.chords), score.doubts) == ("Été", chords, ())


def test_an_alphabet_that_is_not_known_is_doubted(tmp_path):
    (tmp_path / "song.txt").write_bytes("[Am]เรือลำน้อย [Dm]หลับอยู่\n[E7]ริมฝั่ง\n".encode("cp874"))
    score = read_score(tmp_path / "song.txt")
    assert [chord.text for chord in score.chords] == ["Am", "Dm", "E7"]
    assert "save it as UTF-8" in score.doubts[0]


def test_a_sheet_that_is_cut_inside_a_letter_keeps_the_others(tmp_path):
    (tmp_path / "song.txt").write_bytes("[Am]Ночью [Dm]тихо\n[E7]Лодка спит".encode()[:-1])
    assert read_score(tmp_path / "song.txt").song_lines[0].words == "Ночью тихо"


@pytest.mark.parametrize(
    "text", ["Аm    С\nА я плыву\nЕ7/Н\nВ ночи С тобой\n", "[Аm]А я пл[С]ыву\n[Е7/Н]В ночи С тобой\n"]
)
def test_chords_typed_in_cyrillic_letters(read, text):
    assert sung(read(text)) == "[Am]А я пл[C]ыву\n[E7/H]В ночи С тобой\n"
