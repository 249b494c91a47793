"""Players who drill, use one hand, sing or change the key. The audio is synthesized unless a test says otherwise."""

from dataclasses import replace

import mido
import numpy as np
import pytest
import soundfile
from helpers import live, make_score, midi_tracks, of, play, read_log, spliced, track, truth, tune, write_midi

from scorefollow import build_follower, load_score, load_settings
from scorefollow.cli import main
from scorefollow.follow.default.priors import kind_of_player
from scorefollow.follow.prepare.model import prepare
from scorefollow.score.score import Part
from scorefollow.session.demo import RATE, Performance


def follow(score, performance, start=None, **changes):
    return build_follower(score, RATE, settings=load_settings(**changes), start=start).process(performance.samples)


def last(performance, notes):
    return Performance(None, performance.times[-notes:], performance.quarters[-notes:])


def test_a_drill_is_not_taken_for_a_like_figure_ahead():
    figure = [note[:5] for note in tune(3, 4).notes]
    rows = [note[:5] for note in tune(2, 24).notes if not 8 <= note.quarter < 12 and not 16 <= note.quarter < 20]
    score = make_score(rows + [(quarter + at, *rest) for quarter, *rest in figure for at in (8, 16)], parts=2)
    performance = spliced(play(score), (0, 14), (8, 14), (8, 14), *[(8, 12)] * 4, gap=0.3)
    fifth_time = performance.times[performance.quarters == 8][4]
    late = [p.quarter for p in of(follow(score, performance), "position") if p.time > fifth_time + 0.2]
    assert max(late) < 16


@pytest.mark.parametrize("part", [0, 1])
def test_one_hand_alone(part):
    performance = play(tune(), parts=(part,), speed=0.7)
    events = follow(tune(), performance)
    assert live(events, last(performance, 50), 100) >= 95
    assert {p.state for p in of(events, "position") if 5 < p.time < performance.times[-1]} == {"following"}
    assert np.all(np.diff([onset.quarter for onset in of(events, "onset")[10:]]) > 0)


@pytest.mark.parametrize(("up", "changes"), [(-4, {}), (5, {}), (3, {"transpose": -2})])
def test_any_player_is_followed_in_another_key(up, changes):
    performance = play(tune(), transpose=up)
    assert live(follow(tune(), performance, **changes), last(performance, 70), 100) >= 90


def test_a_key_is_remembered_until_a_reset():
    follower, performance = build_follower(tune(), RATE), spliced(play(tune(), transpose=-4), (0, 20))
    fresh = follower.process(performance.samples)
    follower.go_to(1)
    assert of(follower.process(performance.samples), "onset")[0].quarter == 0 < of(fresh, "onset")[0].quarter
    follower.reset()
    assert follower.process(performance.samples) == fresh


@pytest.mark.parametrize(
    ("part", "said", "kind"),
    [
        (Part("Singstimme", 68), "auto", "singer"),
        (Part("Alto", 0), "auto", "singer"),
        (Part("Oboe", 68, sung=True), "auto", "singer"),
        (Part("Lead", 53), "auto", "singer"),
        (Part("Oboe", 68), "singer", "singer"),
        (Part("Voice", 53), "instrument", "instrument"),
        (Part("Alto Saxophone", 0), "auto", "instrument"),
        (Part("Alto", 41), "auto", "instrument"),
        (Part("Soprano1", 0), "auto", "singer"),
        (Part("Lead Vocal", 65), "auto", "singer"),
        (Part("Choir Organ", 19), "auto", "instrument"),
        (Part("Bass", 0), "auto", "instrument"),
        (Part("Chorale", 19), "auto", "instrument"),
    ],
)
def test_who_is_a_singer(part, said, kind):
    settings = load_settings(player=said)
    model = prepare(replace(make_score([(0, 1, 60)]), parts=(part,)), settings, sound=False)
    assert kind_of_player(model, settings, keyboard=False) == kind


@pytest.mark.parametrize(("text", "sound", "sung"), [("la", "", True), ("3", "", False), ("", "voice.alto", True)])
def test_musicxml_tells_a_voice_by_its_words_or_its_sound(tmp_path, text, sound, sung):
    note = f"<note><pitch><step>C</step><octave>4</octave></pitch><duration>4</duration><lyric><text>{text}</text>"
    (path := tmp_path / "song.xml").write_text(
        '<score-partwise><part-list><score-part id="a"><part-name>I</part-name><score-instrument id="b">'
        f"<instrument-sound>{sound}</instrument-sound></score-instrument></score-part></part-list>"
        f'<part id="a"><measure number="1">{note}</lyric></note></measure></part></score-partwise>'
    )
    assert load_score(path).parts[0].sung == sung


def test_midi_tells_a_voice_by_its_words(tmp_path):
    tracks = midi_tracks(tune(quarters=4))
    tracks[1] += [(480 * n, mido.MetaMessage("lyrics", text="la ")) for n in range(4)]
    mido.MidiFile(tracks=[*map(track, tracks)]).save(tmp_path / "song.mid")
    assert [part.sung for part in load_score(tmp_path / "song.mid").parts] == [True, False]


def test_a_phrase_sung_flat_is_followed_in_time():
    rows = [note[:3] for note in tune(4, 48).notes if not note.part]
    flat = [(quarter, length, pitch - 2 * (16 <= quarter < 24)) for quarter, length, pitch in rows]
    performance = play(make_score(flat), speed=0.8, program=53)
    assert live(follow(make_score(rows), performance, player="singer"), performance, 300) >= 90


def test_keys_are_counted_through_a_repeated_octave(tmp_path):
    lengths = np.array([0.5, 1] * 8)
    starts, wobble = np.cumsum(lengths) - lengths, np.random.default_rng(0).normal(0, 0.06, 16)
    written, played = (
        make_score([(q, 0.3, p) for q in at for p in (60, 72)], 66) for at in (starts, starts + wobble + 1)
    )
    paths = write_midi(tmp_path / "score.mid", written), write_midi(tmp_path / "keys.mid", played)
    assert main(["follow", str(paths[0]), "--input", str(paths[1]), "--log", str(tmp_path / "log")]) == 0
    times = [onset["onset_time"] for onset in read_log(tmp_path / "log", "onset")]
    assert times[:16] == pytest.approx((starts + wobble + 1) * 60 / 66, abs=0.03)


def aligned(tmp_path, score, samples, *words):
    soundfile.write(take := tmp_path / "take.wav", samples, RATE)
    path, log = write_midi(tmp_path / "score.mid", score), tmp_path / "log"
    assert main(["align", str(path), "--input", str(take), "--log", str(log), *words]) == 0
    return [onset["quarter"] for onset in read_log(log, "onset")]


def test_hindsight_takes_wrong_notes_for_no_jump(tmp_path):
    rows = [note[:3] for note in tune(6, 48).notes if not note.part]
    wrong = [(*row[:2], rows[n - 24][2] if 30 <= n < 35 else row[2]) for n, row in enumerate(rows)]
    assert aligned(tmp_path, make_score(rows), play(make_score(wrong)).samples) == [row[0] for row in rows]


@pytest.mark.parametrize("parts", [(0, 1), (0,)])
def test_hindsight_takes_a_pause_for_no_bar(tmp_path, parts):
    take = spliced(play(tune(), parts=parts), (0, 12), (16, 28), gap=2)
    assert not [quarter for quarter in aligned(tmp_path, tune(), take.samples) if 12 <= quarter < 16]


def test_hindsight_starts_where_it_is_told(tmp_path):
    score = make_score([(note.quarter + at, *note[1:5]) for note in tune(2, 16).notes for at in (0, 16)], parts=2)
    assert aligned(tmp_path, score, spliced(play(score), (16, 28)).samples, "--start", "5")[0] == 16


@pytest.mark.parametrize(
    ("name", "start", "least"),
    [
        ("rehearsal/rachmaninoff-one-hand", 409, 82),
        ("rehearsal/schubert-one-bar", None, 84),
        ("singers/doraji-101824", None, 85),
    ],
)
def test_real_practice(shared, name, start, least):
    """The rehearsals are real key strokes on a sampled piano."""
    case = shared / "corpus" / name
    samples, rate = soundfile.read(case / "audio.ogg")
    events = build_follower(load_score(case / "score.mid"), rate, start=start).process(samples)
    assert live(events, Performance(None, *truth(case)), 300) >= least
