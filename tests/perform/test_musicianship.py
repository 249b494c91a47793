"""Key, tempo, breaths and expression."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from duets import duet, errors, solo, with_rests
from helpers import make_score, play, read_log, tune

from scorefollow import ScorefollowWarning, load_score
from scorefollow.audio.synth.synth import render
from scorefollow.audio.synth.wavetable import WavetableSynth
from scorefollow.base import midi
from scorefollow.cli import main
from scorefollow.perform.accompanist.expression import shaped, strokes
from scorefollow.score.expression import Dynamic, Hairpin, Ornament, Touch
from scorefollow.score.score import Note, Part
from scorefollow.session.demo import RATE

VOICE = 53


def shifts(notes, score):
    written = {note.quarter: note.pitch for note in score.notes if note.part == 1}
    return [note.pitch - written[note.quarter] for note in notes]


def times_of(notes):
    return {note.quarter: note.time for note in notes}


@pytest.mark.parametrize(("given", "played"), [(-2, -2), (-14, -2), (12, 0)])
def test_it_takes_the_given_key_and_never_the_octave(given, played):
    score = tune(quarters=16)
    notes, _ = duet(score, solo(score, transpose=given).samples, transpose=given)
    assert shifts(notes, score) == [played] * 16


def test_it_takes_the_given_tuning():
    score = tune(quarters=8)
    _, messages = duet(score, solo(score).samples, tuning=446)
    bend = next(message for _, message in messages if message[0] == midi.BEND)
    sound = next(render(WavetableSynth(RATE), [(0, bend), (0, midi.note_on(0, 69, 80))], RATE, tail=2))
    assert np.argmax(abs(np.fft.rfft(sound))) / 2 == pytest.approx(446, abs=0.5)


def test_a_key_found_by_ear_is_told_and_taken_once():
    score = replace(tune(), notes=tuple(n._replace(program=VOICE * (n.part == 0)) for n in tune().notes))
    with pytest.warns(ScorefollowWarning, match="transpose=-3"):
        notes, _ = duet(score, play(score, transpose=-3, parts=[0], program=VOICE).samples)
    moved = shifts(notes, score)
    assert moved == sorted(moved, reverse=True)
    assert {*moved[12:]} == {-3}


def test_an_interlude_returns_to_the_tempo_after_a_ritardando():
    slower = {n.quarter: 0.08 * (n.quarter - 23) for n in with_rests().notes if n.part == 0 and 24 <= n.quarter < 28}
    times = times_of(duet(with_rests(), solo(with_rests(), holds=slower | {40: 0.3}).samples)[0])
    assert times[27] - times[26] > 0.7
    assert (times[39] - times[30]) / 9 == pytest.approx(0.5, rel=0.06)


def test_an_early_entry_does_not_cut_the_interlude_off():
    performance = solo(with_rests(), holds={36: -0.4, 37: -0.4, 38: -0.4, 39: -0.4})
    times = times_of(duet(with_rests(), np.append(performance.samples, np.zeros(RATE)))[0])
    assert list(times) == list(range(8, 64))
    assert np.diff(list(times.values())).min() > 0.2
    assert times[46] == pytest.approx(performance.times[performance.quarters == 46][0], abs=0.1)


@pytest.mark.parametrize("written_rest", [True, False])
def test_it_waits_while_the_soloist_breathes(written_rest):
    """Under running notes, which would otherwise carry it on."""
    entries, pitches = (8, 16, 24), np.random.default_rng(3).permutation(np.tile([64, 65, 67, 69, 71, 72, 74, 76], 4))
    rows = [(q, 0.5 if written_rest and q + 1 in entries else 1.0, int(p)) for q, p in enumerate(pitches)]
    score = make_score(rows + [(n / 2, 0.5, 43 + n * 5 % 12, 80, 1) for n in range(64)], parts=2)
    performance = solo(score, holds=dict.fromkeys(entries, 0.4))
    for entry in entries:
        time = performance.times[performance.quarters == entry][0]
        performance.samples[int((time - 0.55) * RATE) : int(time * RATE)] *= 0.02
    notes, _ = duet(score, performance.samples)
    assert len(notes) == 64
    late = errors([note for note in notes if note.quarter in entries], performance)
    assert ((late > -0.02) & (late < 0.08)).all()
    assert np.diff([note.time for note in notes]).min() > 0.15


def test_a_place_that_the_player_names_is_waited_at():
    performance = solo(tune(), holds={18: 1.0})
    asked, unasked = (times_of(duet(tune(), performance.samples, tightness=0, waits=w)[0]) for w in (["5:3"], []))
    assert asked[18] == pytest.approx(performance.times[performance.quarters == 18][0], abs=0.1)
    assert unasked[18] < asked[18] - 0.5


def test_its_loudness_follows_the_soloists_unless_told_not_to():
    samples = solo(tune()).samples
    samples[17 * RATE :] *= 0.3

    def change(**settings):
        notes = duet(tune(), samples, **settings)[0]
        assert notes == duet(tune(), samples, **settings)[0]
        return np.mean([n.velocity for n in notes[36:44]]) / np.mean([n.velocity for n in notes[20:28]])

    assert 0.7 < change() < 0.85
    assert change(dynamics=0) == 1


def test_a_faint_false_start_does_not_make_it_play_loud():
    samples = solo(tune()).samples
    faint_start = samples.copy()
    faint_start[: 4 * RATE] *= 0.005

    def velocity(sound):
        return np.mean([note.velocity for note in duet(tune(), sound)[0] if 16 <= note.quarter < 32])

    assert velocity(faint_start) == pytest.approx(velocity(samples), rel=0.08)


def struck(*notes):
    score = make_score(notes, tempo=60)
    return [(round(s.start, 3), round(s.end, 3), s.note.pitch) for s in strokes(score.notes, score.tempo_map, 1.0)]


def test_articulation_and_arpeggios():
    assert struck(Note(0, 0.5, 60, touch=Touch.STACCATO)) == [(0, 0.25, 60)]
    assert struck(Note(0, 1, 60, touch=Touch.STACCATO | Touch.SLURRED)) == [(0, 0.75, 60)]
    chord = [Note(0, 1, pitch, touch=Touch.ARPEGGIO_DOWN) for pitch in (60, 64, 67)]
    assert struck(*chord) == [(0, 1, 67), (0.045, 1, 64), (0.09, 1, 60)]


@pytest.mark.parametrize(
    ("kind", "pitches"),
    [
        ("trill", [60, 62, 60, 62, 60]),
        ("mordent", [60, 59, 60]),
        ("turn", [62, 60, 59, 60]),
        ("delayed-turn", [60, 62, 60, 59, 60]),
    ],
)
def test_ornaments_fill_their_note(kind, pitches):
    starts, ends, played = zip(*struck(Note(0, 0.5, 60, ornament=Ornament(kind, 62, 59))), strict=True)
    assert list(played) == pitches
    assert (*starts, 0.5) == (0, *ends)


def test_hairpins_accents_and_a_part_without_marks():
    marked = [Note(q, 1, 72, 40 if q < 8 else 80) for q in range(12)]
    plain = [Note(q, 1, 48, part=1, touch=Touch.ACCENT if q == 10 else Touch.PLAIN) for q in range(12)]
    score = replace(
        make_score(marked + plain),
        parts=(Part("voice", has_dynamics=True), Part("piano")),
        musicxml=b"<score-partwise/>",
        dynamics=(Dynamic(0, 0, 40), Dynamic(8, 0, 80)),
        hairpins=(Hairpin(4, 8, 0, 1),),
    )
    assert [note.velocity for note in shaped(score, 1)] == [42, 40, 40, 40, 42, 50, 60, 70, 83, 80, 96, 80]


def test_the_lindenbaum_from_introduction_to_postlude(shared, tmp_path):
    """A synthesized voice, a tone down and a fifth faster than the mark, which breathes and holds the fermata."""
    path = shared / "scores/classical/schubert-lindenbaum.mxl"
    score = load_score(path)
    holds = {23.5: 0.3, 47.5: 0.25, 83.5: 0.4, 134.5: 0.3, 173.5: 1.5}
    performance = play(score, speed=1.2, transpose=-2, wobble=0.015, holds=holds, parts=[0], program=VOICE)
    soundfile.write(tmp_path / "take.wav", performance.samples, RATE)
    words = ["--input", str(tmp_path / "take.wav"), "--log", str(tmp_path / "log"), "--solo", "1", "--count-in", "1"]
    with warnings.catch_warnings():
        warnings.simplefilter("error", ScorefollowWarning)
        assert main(["follow", str(path), *words, "--transpose", "-2", "--tempo", "120%"]) == 0
    notes = read_log(tmp_path / "log", "note")
    played = {(round(note["quarter"], 3), note["pitch"]) for note in notes}
    assert {(round(note.quarter, 3), note.pitch - 2) for note in score.notes if note.part == 1} <= played
    times = {note["quarter"]: note["time"] for note in reversed(notes)}
    for first, last in (0, 18), (72, 81), (228, 243):
        assert times[last] - times[first] == pytest.approx((last - first) * 60 / (70 * 1.2), rel=0.05)
    late = [times[q] - time for q, time in zip(performance.quarters, performance.times, strict=True) if q in times]
    assert np.mean(np.abs(late) < 0.1) > 0.95
