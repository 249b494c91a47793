"""Derive more cases from the benchmark's corpus: `made_cases.py SHARED FOLDER`.

`made-part` has ensembles whose score keeps one part. `made-middle` begins those and `own-part` partway, and
`made-skip` leaves a passage out of each. `made-room` has real players, and pianists' key strokes on the MuseScore
General sound font, in the benchmark's measured rooms. `backing` has each real part of the chorales as the soloist of a
recording of the other three, for `backing.py --corpus FOLDER`. It needs ffmpeg.
"""

import itertools
import json
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import mido
import numpy as np
import soundfile
import soxr
from corpus import FONTS, SHARED, cases, truth

import scorefollow
from scorefollow.audio.synth.synth import FluidSynth, render

RATE, SECONDS = 22_050, 90
PARTS = {
    "ensemble/chorale01": (1, 3), "ensemble/chorale03": (0, 2), "ensemble/chorale05": (1, 3),
    "ensemble/chorale07": (0, 1), "ensemble/chorale09": (2, 3), "concert/schubert-d810": (1, 2),
    "concert/schubert-mut": (1,), "concert/sousa-liberty-bell": (0, 1), "concert/grieg-mountain-king": (0,),
    "piano-concert/Mozart-Piano_Sonatas-12-3": (0,), "piano-concert/Schubert-Piano_Sonatas-664-2": (0,),
}  # fmt: skip

FINDING_SECONDS, FOUND_SECONDS = 5, 45  # after a cut: the time allowed, and then the time that is scored
INSTRUMENTS = ("violin", "clarinet", "saxophone", "bassoon")  # in the order of the chorales' parts
SPEEDS = (0.8, 0.9, 1.1, 1.25)  # of the quarters of a recording, in a shuffled order


def save(folder: Path, rows: np.ndarray) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "truth.tsv", rows, "%.4f", "\t", header="time\tquarter", comments="")
    return folder


def one_part(case: Path, part: int, folder: Path) -> None:
    notes = [note for note in scorefollow.load_score(case / "score.mid").notes if note.part == part]
    rows = truth(case)
    save(folder, rows[abs(rows[:, 1, None] - [note.quarter for note in notes]).min(axis=1) < 0.01])
    file = mido.MidiFile(case / "score.mid")
    played = [track for track in file.tracks if any(message.type == "note_on" for message in track)]
    for track in played[:part] + played[part + 1 :]:
        track[:] = [m.copy(velocity=0) if m.type == "note_on" else m for m in track]
    file.save(folder / "score.mid")
    shutil.copy(case / "audio.ogg", folder)


def sound_of(case: Path) -> np.ndarray:
    if (case / "audio.ogg").exists():
        samples, rate = soundfile.read(case / "audio.ogg", always_2d=True)
        return soxr.resample(samples.mean(axis=1), rate, RATE)
    messages = list(mido.MidiFile(case / "performance.mid"))
    timed = zip(itertools.accumulate(message.time for message in messages), messages, strict=True)
    kept = [(time, bytes(m.bytes())) for time, m in timed if time < SECONDS and not m.is_meta]
    return np.concatenate(list(render(FluidSynth(RATE, FONTS[1]), kept, RATE)))


def reverberant(dry: np.ndarray, room: Path) -> np.ndarray:
    response, rate = soundfile.read(room, always_2d=True)
    response = soxr.resample(response[:, 0], rate, RATE)
    response = response[np.argmax(abs(response) > 0.3 * abs(response).max()) :]  # from the direct sound on
    size = 1 << (len(dry) + len(response)).bit_length()
    wet = np.fft.irfft(np.fft.rfft(dry, size) * np.fft.rfft(response, size))[: len(dry)]
    return 0.5 * wet / abs(wet).max() + np.random.default_rng(0).normal(0, 3e-4, len(wet))


def in_room(case: Path, room: Path, folder: Path) -> None:
    rows, wet = truth(case), reverberant(sound_of(case)[: SECONDS * RATE], room)
    save(folder, rows[rows[:, 0] < SECONDS - 1])
    shutil.copy(case / "score.mid", folder)
    soundfile.write(folder / "audio.ogg", wet, RATE, format="FLAC")  # the benchmark looks for this name


def cut(case: Path, start: float, end: float, folder: Path) -> None:
    """Without the sound between those seconds."""
    rows, sound = truth(case), sound_of(case)
    rows = rows[rows[:, 0] > end + FINDING_SECONDS] - (end - start, 0)
    last = rows[0, 0] + FOUND_SECONDS
    save(folder, rows[rows[:, 0] < last - 1])
    shutil.copy(case / "score.mid", folder)
    kept = np.r_[sound[: int(start * RATE)], sound[int(end * RATE) :]][: int(last * RATE)]
    soundfile.write(folder / "audio.ogg", kept / abs(kept).max(), RATE, format="FLAC")


def with_leaps(case: Path, name: str, out: Path) -> None:
    first, last = truth(case)[[0, -1], 0]
    cut(case, 0, first + min(0.3 * (last - first), 30), out / "made-middle" / name)
    start = first + min(0.35 * (last - first), 20)
    cut(case, start, start + min(0.2 * (last - first), 20), out / "made-skip" / name)


def with_recording(chorale: Path, part: int, folder: Path) -> None:
    solos = [SHARED / "corpus/solo" / f"{chorale.name}-{instrument}" for instrument in INSTRUMENTS]
    together = sum(sound_of(solo) for solo in solos if solo != solos[part]) / 2
    save(folder, truth(solos[part]))
    shutil.copy(chorale / "score.mid", folder)
    shutil.copy(solos[part] / "audio.ogg", folder)
    (folder / "case.json").write_text(json.dumps({"args": ["--solo", str(part + 1)]}))
    speeds, pieces = np.random.default_rng(zlib.crc32(folder.name.encode())).permutation(SPEEDS), []
    for speed, piece in zip(speeds, np.array_split(together, len(SPEEDS)), strict=True):
        words = f"ffmpeg -v error -f f64le -ar {RATE} -i - -af atempo={speed} -f f64le -".split()
        pieces.append(np.frombuffer(subprocess.run(words, input=piece.tobytes(), capture_output=True).stdout))
    soundfile.write(folder / "together.ogg", together, RATE, format="FLAC")
    soundfile.write(folder / "backing.ogg", np.concatenate(pieces), RATE, format="FLAC")


if __name__ == "__main__":
    out, rooms = Path(sys.argv[2]), itertools.cycle(sorted((SHARED / "rooms").glob("*.flac")))
    for name, parts in PARTS.items():
        for part in parts:
            one_part(SHARED / "corpus" / name, part, out / "made-part" / f"{Path(name).name}-{part + 1}")
    for n, case in enumerate([*cases("own-part"), *sorted((out / "made-part").iterdir())]):
        with_leaps(case, f"{n:02}-{case.name}", out)
    for case in [*cases("piano-takes")[3::5], *cases("ensemble"), *cases("solo")[::3], *cases("voice")[:3]]:
        room = next(rooms)
        in_room(case, room, out / "made-room" / f"{case.name}-{room.stem[:8]}")
    for chorale, (part, instrument) in itertools.product(cases("ensemble"), enumerate(INSTRUMENTS)):
        with_recording(chorale, part, out / "backing" / f"{chorale.name}-{instrument}")
