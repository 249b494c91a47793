"""Cut pianists' concert key strokes into practice: `made_practice.py SHARED FOLDER`.

Each case of `made-practice` has drills, steps back, slow playing, one hand, hesitations and wrong notes, by the odds
below, which are guesses. It is sounded on the MuseScore General sound font, every third time in a measured room.
`made-restarts` has real singers and wind and string players, cut so that they twice stop and go back.
"""

import json
import shutil
import sys
from pathlib import Path

import mido
import numpy as np
import soundfile
from corpus import FONTS, SHARED, cases, truth
from made_cases import RATE, reverberant, save, sound_of

import scorefollow
from scorefollow.audio.synth.synth import FluidSynth, render

SECONDS = 100
AGAIN, BACK, ON = 0.45, 0.35, 0.2  # after a stop
OTHER_HANDS, HESITATION, WRONG_NOTE, LEFT_OUT = 0.15, 0.03, 0.03, 0.04


def strokes_of(case: Path) -> np.ndarray:
    """Rows of (seconds, length, pitch, velocity, hand). The hand is that of the nearest such note in the score."""
    time, down, rows = 0.0, {}, []
    for message in mido.MidiFile(case / "performance.mid"):
        time += message.time
        if message.type == "note_on" and message.velocity:
            rows.append(down.setdefault(message.note, [time, 0.1, message.note, message.velocity]))
        elif message.type in ("note_on", "note_off") and (row := down.pop(message.note, None)):
            row[1] = time - row[0]
    strokes = np.array(rows)
    notes = np.array([(n.quarter, n.pitch, n.part) for n in scorefollow.load_score(case / "score.mid").notes])
    quarters = np.interp(strokes[:, 0], *truth(case).T)
    nearest = [
        np.argmin(abs(notes[:, 0] - q) + abs(notes[:, 1] - p)) for q, p in zip(quarters, strokes[:, 2], strict=True)
    ]
    return np.c_[strokes, notes[nearest, 2]]


def practise(case: Path, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """The key strokes, the truth, and the times of the resumptions."""
    strokes, beats = strokes_of(case), truth(case)
    time, first, hand, slowness = 1.0, 0, None, random.uniform(1, 2)
    played, rows, resumes = [], [], []
    while time < SECONDS and first < len(beats) - 8:
        stretch = slowness * random.uniform(0.9, 1.2)
        start = beats[first, 0] - 0.04
        end = start + random.lognormal(1.8, 0.6) / stretch
        run = strokes[(strokes[:, 0] >= start) & (strokes[:, 0] < end) & (strokes[:, 4] != hand)].copy()
        passed = beats[(beats[:, 0] >= start) & (beats[:, 0] < end)].copy()
        after = first + len(passed)
        if len(run) < 4:
            first, hand = after, None
            continue
        passed = passed[abs(passed[:, 0, None] - run[:, 0]).min(axis=1) < 0.03]
        gaps = np.diff(run[:, 0], prepend=start)
        waits = (gaps > 0.08) * (random.random(len(run)) < HESITATION) * random.exponential(0.6, len(run))
        times = time + np.cumsum(gaps * stretch + waits)
        passed[:, 0] = times[abs(passed[:, 0, None] - run[:, 0]).argmin(axis=1)]
        run[:, 0], run[:, 1] = times, np.minimum(run[:, 1] * stretch, times[-1] + 0.25 - times)
        run[:, 2] += (random.random(len(run)) < WRONG_NOTE) * random.choice([-2, -1, 1, 2], len(run))
        played.append(run[random.random(len(run)) > LEFT_OUT])
        if len(run) >= 8 and len(passed):
            resumes += [passed[0, 0]] * bool(rows)
            rows.append(passed)
        time = times[-1] + 0.25 + random.lognormal(-0.6, 0.9)
        first = random.choice([first, max(after - random.geometric(0.25), 0), after], p=[AGAIN, BACK, ON])
        hand = random.choice([None, None, 0, 1]) if random.random() < 2 * OTHER_HANDS else hand
    return np.concatenate(played), np.concatenate(rows), resumes


def write(case: Path, number: int, folder: Path) -> None:
    strokes, rows, resumes = practise(case, np.random.default_rng(number))
    timed = sorted(
        (time + length * up, bytes([0x90, int(pitch), int(velocity) * (1 - up)]))
        for time, length, pitch, velocity, _ in strokes
        for up in (0, 1)
    )
    save(folder, rows)
    shutil.copy(case / "score.mid", folder)
    (folder / "case.json").write_text(json.dumps({"resumes": resumes}))
    ticks = np.diff([round(960 * time) for time, _ in timed], prepend=0).tolist()
    track = [mido.Message.from_bytes(data, time=tick) for tick, (_, data) in zip(ticks, timed, strict=True)]
    mido.MidiFile(ticks_per_beat=480, tracks=[mido.MidiTrack(track)]).save(folder / "performance.mid")
    sound, rooms = (
        np.concatenate([*render(FluidSynth(RATE, FONTS[1]), timed, RATE)]),
        sorted(SHARED.glob("rooms/*.flac")),
    )
    sound = sound if number % 3 else reverberant(sound, rooms[number // 3 % len(rooms)])
    soundfile.write(folder / "audio.ogg", 0.5 * sound / abs(sound).max(), RATE, format="FLAC")


def with_restarts(case: Path, random: np.random.Generator, folder: Path) -> None:
    rows, sound = truth(case), sound_of(case)
    pieces, played, time, first = [], [], 0.0, 0
    for share in (0.45, 0.75, 1.0):
        end = round(share * len(rows))
        start = max(rows[first, 0] - 0.05, 0) if played else 0.0
        piece = sound[round(start * RATE) : round((rows[end, 0] - 0.05) * RATE) if end < len(rows) else None]
        fade = np.minimum(np.arange(len(piece), 0, -1) / (0.05 * RATE), 1)
        pieces += [piece * fade, random.normal(0, 1e-3 * sound.std(), round(random.uniform(0.7, 2.5) * RATE))]
        played.append(rows[first:end] - (start - time, 0))
        time, first = sum(map(len, pieces)) / RATE, random.choice([first, max(end - random.integers(5, 12), 0)])
    save(folder, np.concatenate(played))
    shutil.copy(case / "score.mid", folder)
    (folder / "case.json").write_text(json.dumps({"resumes": [passage[0, 0] for passage in played[1:]]}))
    soundfile.write(folder / "audio.ogg", np.concatenate(pieces) / abs(sound).max() / 2, RATE, format="FLAC")


if __name__ == "__main__":
    for n, take in enumerate([*cases("singers")[::2], *cases("solo")[::5]]):
        with_restarts(take, np.random.default_rng(n), Path(sys.argv[2]) / "made-restarts" / take.name)
    for n, take in enumerate(cases("piano-takes")[1:50:3]):
        write(take, n, Path(sys.argv[2]) / "made-practice" / take.name)
