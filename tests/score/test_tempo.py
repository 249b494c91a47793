import pytest
from hypothesis import given
from hypothesis import strategies as st
from xml_scores import FINAL, direction, document, note, numbered, time, words

from scorefollow.score.score import TempoMap

WHOLE = note("C4", 16)
HUNDRED = direction("<words>Allegro</words>", 'tempo="100"')


def tempos(score):
    return [round(score.tempo_map.tempo(bar.quarter + 3.5)) for bar in score.bars]


@pytest.mark.parametrize(
    ("text", "slowest", "fastest"),
    [
        ("Un poco adagio", 60, 80), ("II. Allegro ma non troppo", 115, 130), ("Sehr langsam", 50, 64),
        ("Nicht zu schnell", 90, 115), ("Mäßig", 95, 110), ("Très lent", 42, 55), ("Assez vif", 125, 150),
        ("Very slowly", 55, 66), ("Rondo: Presto", 165, 190), ("Largo ♩ = 72", 72, 72), ("Vivo (♩. = c. 60)", 90, 90),
        ("𝅗𝅥 = 40-44", 84, 84), ("\ueca7 = 132", 66, 66), ("M.M. 88", 88, 88), ("96 bpm", 96, 96),
        ("slow bow", 120, 120), ("dolce", 120, 120),
    ],
)  # fmt: skip
def test_markings(read, text, slowest, fastest):
    assert slowest <= read(document([words(text) + WHOLE])).tempo_map.tempo(0) <= fastest


def test_a_bare_number_counts_the_dotted_beat(read):
    assert (
        read(
            document([time(6, 8) + words("MM = 50") + note("C4", 12)]).replace(time(4, 4)[12:-13], "")
        ).tempo_map.tempo(0)
        == 75
    )


@pytest.mark.parametrize("back", ["Tempo I", "Tempo primo", "1er Mouvement", "Erstes Zeitmaß", "a tempo"])
def test_going_back_to_the_first_tempo(read, back):
    assert tempos(read(document([HUNDRED + WHOLE, words("Largo") + WHOLE, words(back) + WHOLE]))) == [100, 50, 100]


def test_a_ritardando_slows_until_a_tempo(read):
    first, slower, slowest, last = tempos(
        read(document([m + WHOLE for m in (HUNDRED, words("poco rit."), "", words("a tempo"))]))
    )
    assert first == last == 100 > slower > slowest > 70


def test_an_accelerando_that_nothing_ends_does_not_last(read):
    found = tempos(read(document([mark + WHOLE for mark in (HUNDRED, words("accel."), *[""] * 6)])))
    assert found[2] > found[1] > found[0] == found[-1]


def test_a_movement_does_not_inherit_a_tempo(read):
    bars = [words("Grave") + WHOLE, WHOLE + FINAL, HUNDRED + WHOLE, words("Lento") + WHOLE, words("Tempo I") + WHOLE]
    assert tempos(read(numbered(document(bars), 1, 2, 1, 2, 3))) == [40, 40, 100, 52, 100]


@given(st.dictionaries(st.floats(0, 100), st.floats(20, 400), max_size=5), st.floats(-10, 200))
def test_a_quarter_is_found_again_from_its_time(changes, quarter):
    tempo_map = TempoMap(changes.items())
    assert tempo_map.quarter(float(tempo_map.seconds(quarter))) == pytest.approx(quarter, abs=1e-6)
