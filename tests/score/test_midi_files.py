"""MIDI as programs save it gives the clean file's score."""

import io
import struct

import mido
import numpy as np
import pytest
from helpers import live, make_score, midi_tracks, play, track, tune

from scorefollow import ScorefollowWarning, build_follower, load_score
from scorefollow.session.demo import RATE

SCORE = make_score([(n / 2, 0.5, 60 + n % 5, 80, n % 2) for n in range(16)], tempo=100, parts=2)


def saved(tracks, ticks=480, kind=1):
    data = io.BytesIO()
    mido.MidiFile(type=kind, ticks_per_beat=ticks, tracks=[track(rows) for rows in tracks]).save(file=data)
    return data.getvalue()


def with_events(events):
    """The clean file, with a track of raw bytes more."""
    return CLEAN + b"MTrk" + struct.pack(">I", len(events) + 4) + events + b"\0\xff\x2f\0"


HEAD, ONE, TWO = midi_tracks(SCORE)
CLEAN = saved([HEAD, ONE, TWO])
DRUMS = [(0, mido.Message("note_on", channel=9, note=36)), (9, mido.Message("note_off", channel=9, note=36))]
VARIANTS = {
    "type 0": saved([HEAD + ONE + TWO], kind=0),
    "tempo on the last track": saved([ONE, TWO + HEAD]),
    "96 ticks": saved(midi_tracks(SCORE, 96), 96),
    "30000 ticks": saved(midi_tracks(SCORE, 30000), 30000),
    "SMPTE": saved(midi_tracks(SCORE, 600), -25 * 256 + 40),
    "RIFF": b"RIFF" + struct.pack("<I", len(CLEAN) + 12) + b"RMIDdata" + struct.pack("<I", len(CLEAN)) + CLEAN,
    "trailing bytes": CLEAN + b"\x1a" * 77,
    "bad key signature": with_events(b"\0\xff\x59\2\x20\xff"),
    "empty meta events": with_events(b"\0\xff\x51\0\0\xff\x58\0\0\xff\3\0"),
    "data byte over 127": with_events(b"\0\xb0\x07\xff"),
    "no note-offs": saved([HEAD, *([r for r in rows if r[1].type != "note_off"] for rows in (ONE, TWO))]),
    "drums": saved([HEAD, ONE, TWO, DRUMS]),
}


def load(tmp_path, data):
    (tmp_path / "score").write_bytes(data)
    return load_score(tmp_path / "score")


@pytest.mark.parametrize("name", VARIANTS)
def test_gives_the_clean_result(tmp_path, name):
    score = load(tmp_path, VARIANTS[name])
    notes = [note for note in score.notes if not score.parts[note.part].drums]
    assert [(round(n.quarter, 4), n.pitch, n.part) for n in notes] == [
        (n.quarter, n.pitch, n.part) for n in SCORE.notes
    ]
    assert all(n.length == pytest.approx(1.0 if name == "no note-offs" else 0.5) for n in notes)
    assert score.tempo_map.seconds(5) == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Flûte", "cp1252"), ("Flûte", "utf-8"), ("ピアノ", "shift_jis"), ("Скрипка", "cp1251")]
)
def test_names_in_legacy_encodings(tmp_path, name, encoding):
    label = name.encode(encoding)
    tracks = midi_tracks(SCORE)
    tracks[1][0] = (0, mido.MetaMessage("track_name", name=label.decode("latin-1")))
    assert load(tmp_path, saved(tracks)).parts[0].name == name


def test_a_cut_off_file_keeps_its_notes(tmp_path):
    with pytest.warns(ScorefollowWarning, match="cut off"):
        assert len(load(tmp_path, CLEAN[:-10]).notes) >= 15


def test_an_unquantized_take_as_the_score():
    random = np.random.default_rng(0)
    take = make_score(
        [n._replace(quarter=n.quarter + random.uniform(0, 0.04), length=0.8 * n.length) for n in tune().notes], parts=2
    )
    performance = play(tune())
    events = build_follower(take, RATE).process(performance.samples)
    assert live(events, performance, 100) >= 90
