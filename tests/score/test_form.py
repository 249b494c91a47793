"""The order of the bars: movements, repeats and jumps."""

import random
from itertools import pairwise

import pytest
from xml_scores import CLOSE, FINAL, OPEN, direction, document, ending, note, numbered, time, words

from scorefollow import load_score
from scorefollow.score.summary import outline

WHOLE = note("C4", 16)
SEGNO, CODA = direction("<segno/>"), direction("<coda/>")
FINE, DA_CAPO = words("Fine"), words("D.C. al Fine")


def bars_of(*marks):
    """What stands before a "|" comes before the bar's note."""
    return document([(mark if "|" in mark else "|" + mark).replace("|", WHOLE) for mark in marks])


def order(score):
    return [bar.written + 1 for bar in score.bars]


def close(more):
    return f'<barline><repeat direction="backward" {more}/></barline>'


def bracket(number, text):
    return f'<barline location="left"><ending number="{number}" type="start">{text}</ending></barline>'


@pytest.mark.parametrize(
    ("marks", "played"),
    [
        ([OPEN, OPEN, CLOSE, CLOSE], "1 2 3 2 3 4 1 2 3 2 3 4"),
        ([OPEN, words("play 3 times") + CLOSE, ""], "1 2 1 2 1 2 3"),
        (["", OPEN.replace("left", "right"), CLOSE], "1 2 3 3"),
        ([OPEN, bracket(1, "1., 2.") + CLOSE, bracket(2, "3.")], "1 2 1 2 1 3"),
        ([OPEN, bracket(1, "1, 3") + CLOSE, bracket(2, "2") + CLOSE, bracket(3, "4")], "1 2 1 3 1 2 1 4"),
        ([OPEN, bracket(1, "Verses 1–2") + CLOSE, bracket(2, "Last time")], "1 2 1 2 1 3"),
        ([close('after-jump="yes"'), FINE, DA_CAPO], "1 1 2 3 1 1 2"),
        ([CLOSE, FINE, words("D.C. con repetizione")], "1 1 2 3 1 1 2"),
        ([CLOSE, FINE, words("Scherzo D. C. senza replica")], "1 1 2 3 1 2"),
        (["", SEGNO + "|", FINE, words("Dal segno al fine")], "1 2 3 4 2 3"),
        (["", words("Ende"), words("Von Anfang bis Ende")], "1 2 3 1 2"),
        ([SEGNO, words("To Coda"), words("D.S."), words("D.S. al Coda"), CODA], "1 2 3 1 2 3 4 1 2 5"),
        ([FINE, SEGNO, words("To Coda"), words("D.S. al Coda"), CODA, DA_CAPO], "1 2 3 4 2 3 5 6 1"),
        ([words("To Coda"), words("D.C. al Coda"), CODA + OPEN, CLOSE], "1 2 1 3 4 3 4"),
        ([OPEN, words("To Coda"), CLOSE, CODA], "1 2 3 1 2 4"),
        ([CLOSE, words("Trio") + OPEN + "|", CLOSE + words("Menuetto da capo")], "1 1 2 3 2 3 1"),
    ],
)
def test_forms(read, marks, played):
    assert order(read(bars_of(*marks))) == [int(n) for n in played.split()]


@pytest.mark.parametrize(
    ("marks", "said", "played"),
    [
        ([FINE, DA_CAPO, FINAL], "one bar before its section ends", [1, 2, 3, 1]),
        (["", ending(1, "stop") + CLOSE, ending(2)], "a first ending that never began", [1, 2, 1, 3]),
        ([FINAL, words("D.C. al Fine")], "there is no Fine", [1, 2, 1]),
    ],
)
def test_signs_that_are_misplaced_or_missing(read, marks, said, played):
    assert order(read(bars_of(*marks), said)) == played


def test_a_minuet_needs_no_final_barline_before_it(read):
    minuet, finale = (time(4, 4) + words(text) + "|" for text in ("Menuetto: Allegretto", "Presto"))
    assert order(read(bars_of("", minuet, words("Trio") + "|", words("Men. D.C."), finale))) == [1, 2, 3, 4, 2, 5]


def test_a_bar_that_is_never_played_is_told(read):
    score = read(bars_of(FINE, DA_CAPO, "", ""), "Each of bars 3–4 is never played")
    assert order(score) == [1, 2, 1]


@pytest.mark.parametrize(
    ("heading", "numbers"),
    [
        ("", (1, 2, 1, 2, 3, 1)),
        (words("II."), range(1, 7)),
        (words("Allegretto"), range(1, 7)),
        (time(2, 2), range(1, 7)),
    ],
)
def test_a_jump_stays_inside_its_movement(read, heading, numbers):
    text = bars_of("", FINAL, heading + "|" + CLOSE, FINE, DA_CAPO + FINAL, words("Finale") + "|" + FINAL)
    score = read(numbered(text, *numbers))
    assert order(score) == [1, 2, 3, 3, 4, 5, 3, 4, 6]
    assert [(m.quarter, m.number) for m in score.movements] == [(0, 1), (8, 2), (32, 3)]
    assert score.fermatas == (7.99, 31.99)


def test_a_trio_with_its_own_numbers_and_tempo_is_no_movement(read):
    text = bars_of("", FINE + FINAL, words("Trio") + words("Andante") + "|", DA_CAPO + FINAL)
    score = read(numbered(text, 1, 2, 1, 2))
    assert (order(score), len(score.movements)) == ([1, 2, 3, 4, 1, 2], 1)


def test_a_doubt_names_its_movement(read):
    read(numbered(bars_of("", FINAL, "", OPEN), 1, 2, 1, 2), "Bar 2 of movement 2 opens a repeat")


class Composer:
    """Builds a form from the top down, and so knows its order without reading any sign."""

    def __init__(self, seed):
        self.chance, self.marks = random.Random(seed), []

    def plain(self, before="", after=""):
        first = len(self.marks)
        self.marks += ["|"] * self.chance.randint(1, 3)
        self.marks[first] = before + self.marks[first]
        self.marks[-1] += after
        return list(range(first + 1, len(self.marks) + 1))

    def passage(self, depth=0):
        """Its bars as first played, and as played after a jump."""
        full, short = [], []
        for _ in range(self.chance.randint(1, 2)):
            kind = self.chance.choice(["plain", "repeat", "endings"]) if depth < 2 else "plain"
            body = self.plain("" if kind == "plain" else OPEN)
            inner = self.passage(depth + 1) if kind != "plain" and self.chance.random() < 0.5 else ([], [])
            times = self.chance.randint(2, 3)
            if kind == "plain":
                tails = [[]]
            elif kind == "repeat":
                tails = [self.plain(after=close(f'times="{times}"'))] * times
            else:
                tails = [self.plain(ending(n), ending(n, "stop") + CLOSE * (n < times)) for n in range(1, times + 1)]
            full += [bar for tail in tails for bar in body + inner[0] + tail]
            short += body + inner[1] + tails[-1]
        return full, short

    def movement(self):
        first, jump = len(self.marks), self.chance.choice(["", "D.C.", "D.S."])
        played = self.passage()[0] if jump != "D.C." else []
        if jump:
            until = self.chance.choice(["Fine", "Coda"])
            head, (full, short) = self.plain(SEGNO if jump == "D.S." else ""), self.passage()
            leave = self.plain(after=FINE if until == "Fine" else words("To Coda"))
            played += head + full + leave + self.passage()[0] + self.plain(after=words(f"{jump} al {until}"))
            played += head + short + leave + (self.plain(CODA) + self.passage()[0] if until == "Coda" else [])
        self.marks[-1] += FINAL
        return played, list(range(1, len(self.marks) - first + 1))


def test_random_forms_unfold_as_they_were_composed(read):
    for seed in range(150):
        composer = Composer(seed)
        movements = [composer.movement() for _ in range(1 + seed % 3)]
        score = read(numbered(bars_of(*composer.marks), *(n for _, numbers in movements for n in numbers)))
        assert order(score) == [bar for played, _ in movements for bar in played], seed
        assert len(score.movements) == len(movements), seed


@pytest.mark.filterwarnings("ignore::scorefollow.ScorefollowWarning")
def test_random_signs_lose_no_bar_silently(tmp_path):
    signs = [OPEN, CLOSE, ending(1), ending(2), ending(1, "stop"), SEGNO, CODA, FINE, FINAL, DA_CAPO, "", "", ""]
    signs += [words(text) for text in ("D.S. al Coda", "To Coda", "D.C.", "Trio", "Allegro")]
    for seed in range(300):
        chance = random.Random(seed)
        (tmp_path / "score").write_text(bars_of(*("".join(chance.sample(signs, 2)) for _ in range(8))))
        score = load_score(tmp_path / "score")
        assert (len(set(order(score))) < 8) == any("never played" in doubt for doubt in score.doubts), seed
        assert all(a.quarter < b.quarter for a, b in pairwise(score.bars)), seed


def test_the_haydn_quartets(shared, read):
    def orders(name, *doubts):
        score = read((shared / "scores/classical" / name).read_bytes(), *doubts)
        assert {bar.written for bar in score.bars} == set(range(score.bars[-1].written + 1))
        return [" ".join(movement["order"]) for movement in outline(score)["movements"]]

    assert orders("haydn-op1-3.mxl") == [
        "1–88", "1–8 1–20 9–28 21–44 29–44 1–20", "0–8 0–24 8–32 24–55 32–55 0–24",
        "1–8 1–28 9–36 29–52 37–52 1–28", "1–148",
    ]  # fmt: skip
    assert orders("haydn-op9-6.mxl", "Bar 52 of movement 1 opens") == [
        "0–51 0–134", "1–8 1–34 9–48 35–68 49–68 1–34", "1–25 1–57 26–57", "0–8 0–53 8–53",
    ]  # fmt: skip
