"""Audio as recorders save it, and keyboard takes."""

import shutil
import subprocess
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from helpers import COMMAND, need, read_log, write_midi

from scorefollow.cli import main
from scorefollow.io.files.recordings import open_recording
from scorefollow.session.demo import RATE


@pytest.fixture
def follows(files, performance, tmp_path):
    def follows(path, *more, seconds=6.0):
        assert (
            main(["follow", str(files / "score.mid"), "--input", str(path), "--log", str(tmp_path / "log"), *more]) == 0
        )
        onsets = {onset["quarter"]: onset["onset_time"] for onset in read_log(tmp_path / "log", "onset")}
        early = performance.times < seconds - 0.5
        assert [onsets.get(q) for q in performance.quarters[early]] == pytest.approx(performance.times[early], abs=0.08)
        return True

    return follows


@pytest.fixture(scope="module")
def short(performance):
    return performance.samples[: 6 * RATE]


@pytest.mark.parametrize(
    ("kind", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 8000), ("WAVEX", "PCM_24", 192000), ("RF64", "FLOAT", 96000), ("FLAC", "PCM_16", 44100),
        ("AIFF", "PCM_24", 48000), ("OGG", "VORBIS", 32000), ("OGG", "OPUS", 48000), ("MP3", "MPEG_LAYER_III", 44100),
    ],
)  # fmt: skip
def test_formats_and_rates(follows, short, tmp_path, kind, subtype, rate):
    soundfile.write(tmp_path / "täke", soxr.resample(short, RATE, rate), rate, subtype, format=kind)
    assert follows(tmp_path / "täke")


@pytest.mark.parametrize("name", ["take.m4a", "film.mkv"])
def test_through_ffmpeg(follows, files, tmp_path, name):
    need(shutil.which("ffmpeg"), "ffmpeg is not installed")
    picture = ["-f", "lavfi", "-i", "color=s=16x16:d=6", "-c:v", "mpeg4", "-c:a", "flac"] * name.endswith("mkv")
    subprocess.run(["ffmpeg", "-v", "error", "-i", files / "short.wav", *picture, tmp_path / name], check=True)
    assert follows(tmp_path / name)


@pytest.mark.parametrize("gains", [(0, 1), (1, -1), (0, 0, 0, 1, 0, -1)])
def test_silent_and_opposed_channels_with_an_offset(follows, short, tmp_path, gains):
    soundfile.write(tmp_path / "take.wav", np.outer(short, gains) + 0.2, RATE, "FLOAT")
    assert follows(tmp_path / "take.wav")


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "MP3"])
def test_a_cut_off_file(follows, performance, tmp_path, kind):
    soundfile.write(tmp_path / "take", performance.samples[: 16 * RATE], RATE, format=kind)
    data = (tmp_path / "take").read_bytes()
    (tmp_path / "take").write_bytes(data[: len(data) * 3 // 5 + 1])
    assert follows(tmp_path / "take")


def test_a_header_that_was_never_finished(follows, short, tmp_path):
    soundfile.write(tmp_path / "take.wav", short, RATE)
    data = bytearray((tmp_path / "take.wav").read_bytes())
    data[4:8] = data[40:44] = bytes(4)
    (tmp_path / "take.wav").write_bytes(data)
    assert follows(tmp_path / "take.wav")


def test_samples_that_are_not_numbers_do_no_lasting_harm(follows, short, tmp_path, capsys):
    damaged = short.copy()
    damaged[[0, 5000, 60000]] = np.nan, np.inf, -np.inf
    soundfile.write(tmp_path / "take.wav", damaged, RATE, "FLOAT")
    assert follows(tmp_path / "take.wav")
    assert "not numbers" in capsys.readouterr().err


@pytest.mark.parametrize("raw", [True, False])
def test_standard_input_gives_the_files_events(follows, files, short, tmp_path, raw):
    assert follows(files / "short.wav")
    data = short.astype("<f4").tobytes() if raw else (files / "short.wav").read_bytes()
    words = ["follow", files / "score.mid", "--input", "-", "--log", "-", *["--raw", f"{RATE}:1:f32le"] * raw]
    assert subprocess.run([*COMMAND, *words], input=data, capture_output=True).stdout == (tmp_path / "log").read_bytes()


def test_a_keyboard_take_and_its_recording(files, minuet, tmp_path):
    take = replace(minuet, notes=tuple(n._replace(quarter=1 + 1.2 * n.quarter) for n in minuet.notes))
    words = ["follow", str(files / "score.mid"), "--solo", "1,2", "--log", str(tmp_path / "log"), "--input"]
    assert main([*words, str(write_midi(tmp_path / "take", take)), "--record", str(tmp_path / "kept.mid")]) == 0
    onsets = read_log(tmp_path / "log", "onset")
    quarters = sorted({note.quarter for note in minuet.notes})
    assert [onset["quarter"] for onset in onsets] == quarters
    assert [o["onset_time"] for o in onsets] == pytest.approx([(1 + 1.2 * q) * 60 / 116 for q in quarters], abs=0.02)
    assert main([*words, str(tmp_path / "kept.mid")]) == 0
    assert read_log(tmp_path / "log", "onset") == onsets


@pytest.mark.parametrize("rate", [44100, 22050])
@pytest.mark.parametrize("kind", ["with no length", "joined", "joined with no lengths"])
def test_an_mp3_is_read_to_its_end(tmp_path, rate, kind):
    need(shutil.which("ffmpeg"), "ffmpeg is not installed")
    noise = np.random.default_rng(0).normal(0, 0.2, 2 * rate)
    soundfile.write(tmp_path / "a.wav", np.concatenate([noise, np.zeros(3 * rate), 0.5 * noise[:rate]]), rate)
    words = [
        "ffmpeg",
        "-i",
        tmp_path / "a.wav",
        "-q:a",
        "2",
        "-write_xing",
        str(int(kind == "joined")),
        tmp_path / "a.mp3",
    ]
    subprocess.run(words, check=True, capture_output=True)
    times = 1 + kind.startswith("joined")
    (tmp_path / "take.mp3").write_bytes((tmp_path / "a.mp3").read_bytes() * times)
    with closing(open_recording(tmp_path / "take.mp3")) as source:
        samples = np.concatenate([block.samples for block in source.blocks()])
    assert len(samples) / rate == pytest.approx(6 * times, abs=0.2)
    assert samples[-rate // 2 : -rate // 4].std() == pytest.approx(0.1, rel=0.3)
