"""Hold our reading of each tune in some ABC files against abc2midi's: `abc_tunes.py FILE...`.

A tune agrees if every note begins at the same time and pitch. Grace notes, ornaments and fermatas are taken out first,
since they are a player's to shape, and so is the rhythm's name, for which abc2midi swings a hornpipe.
It is also told to play a>b three to one, as the standard has it.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import mido

from scorefollow import ScorefollowError
from scorefollow.base.text import decode
from scorefollow.score.converted.abc_fields import abc_tunes
from scorefollow.score.load import read_score

NEAR = 0.06  # quarters: abc2midi spreads a chord a little
SHAPED = re.compile(r'("[^"]*"|\[[A-Za-z]:[^\]]*\]|![^!\s]*!)|\{[^}]*\}|[~TMPHR]')
Onsets = list[tuple[int, float]]


def plain(tune: str) -> str:
    def line(text: str) -> str:
        if re.match(r"[A-Za-z]:|%", text):
            return "%" if text.startswith("R:") else text + "\n%%MIDI ratio 3 1" * text.startswith("K:")
        return re.sub(r"!(trill|roll|\w*fermata|\w*mordent|turn)!", "", SHAPED.sub(lambda found: found[1] or "", text))

    return "\n".join(map(line, tune.splitlines())) + "\n"


def theirs(path: Path) -> Onsets:
    out = path.with_suffix(".mid")
    out.unlink(missing_ok=True)
    subprocess.run(["abc2midi", path, "-NGUI", "-o", out], capture_output=True, timeout=30)
    if not out.exists():
        return []
    file, found = mido.MidiFile(out), []
    for track in file.tracks:
        tick = 0
        for message in track:
            tick += message.time
            if message.type == "note_on" and message.velocity:
                found.append((message.note, tick / file.ticks_per_beat))
    return sorted(found)


def first_difference(ours: Onsets, others: Onsets) -> float | None:
    def lacking(one: Onsets, other: Onsets) -> list[float]:
        return [at for pitch, at in one if not any(p == pitch and abs(at - t) < NEAR for p, t in other)]

    return min([*lacking(ours, others), *lacking(others, ours)], default=None)


def main(*names: str) -> int:
    agreed = total = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tune.abc")
        for name in names:
            for title, tune in abc_tunes("\n".join(decode(Path(name).read_bytes()).splitlines())).items():
                path.write_text(plain(tune), "utf-8")
                total += 1
                try:
                    score = read_score(path)
                except ScorefollowError as error:
                    print(f"{Path(name).name}: {title}: {str(error).partition('score: ')[2]}")
                    continue
                at = first_difference([(note.pitch, note.quarter) for note in score.notes], theirs(path))
                agreed += at is None
                if at is not None:
                    told = " (with a doubt)" * bool(score.doubts)
                    print(f"{Path(name).name}: {title}: differs from bar {score.locate(at)[0]}, quarter {at:.2f}{told}")
    print(f"{agreed} of {total} tunes agree")
    return int(agreed < 0.95 * total)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
