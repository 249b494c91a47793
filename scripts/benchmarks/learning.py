"""Measure what is learned: `learning.py SHARED [fonts] [default] [sax] [rehearsal]`."""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from corpus import FONTS, SHARED, cases, follow, live_errors, scored, show, truth

from scorefollow import load_score
from scorefollow.audio.synth.synth import default_soundfont
from scorefollow.cli import main
from scorefollow.follow.model.states import build_timeline


def shares_notes(case: Path) -> np.ndarray:
    """For each true onset, whether a note is held through it while others change."""
    score = load_score(case / "score.mid")
    timeline = build_timeline(score.notes, score.tempo_map)
    onsets = abs(timeline.onset_quarter - truth(case)[:, 1:]).argmin(axis=1)
    pairs = ((timeline.states[timeline.segment_state[s - k]] for k in (0, 1)) for s in timeline.onset_segment[onsets])
    return np.array([now != before and bool({*now} & {*before}) for now, before in pairs])


def fonts(_: Path) -> None:
    for name in ("ensemble", "piano-real"):
        for config in ("rvc4", "note-pairs"):
            split = defaultdict(list)
            for font in (default_soundfont(), *FONTS):
                runs = {case: follow(case, config, soundfont=font) for case in cases(name)}
                show(f"{name} {config} {font.stem}", [scored(*run) for run in runs.items()])
                for case, events in runs.items():
                    for shared, error in zip(shares_notes(case), live_errors(case, events), strict=True):
                        split[bool(shared)].append(abs(error) <= 0.1)
            print(
                f"  live100: {np.mean(split[True]):.1%} where notes are shared, {np.mean(split[False]):.1%} elsewhere"
            )


def default(_: Path) -> None:
    for name in ("ensemble", "solo", "piano-real"):
        for distortion in ("beta", "note-pairs"):
            show(
                f"{name} default, {distortion}",
                [scored(case, follow(case, distortion=distortion)) for case in cases(name)],
            )


def sax(scratch: Path) -> None:
    main(["learn-instrument", str(SHARED / "notes/alto-sax"), "--out", str(scratch / "sax")])
    for config in ("note-pairs", "default"):
        for instruments in ([], [f"1={scratch / 'sax'}"]):
            rows = [scored(case, follow(case, config, instruments=instruments)) for case in cases("solo/*-saxophone")]
            show(f"saxophone {config} {'own model' if instruments else 'built in'}", rows)


def rehearsal(scratch: Path) -> None:
    """Each take is followed with a profile of the others."""
    for name, groups in {"piano-lyric": ("piano-lyric/Chopin*", "piano-lyric/Mozart*"), "voice": ("voice",)}.items():
        plain, rehearsed = [], []
        for group in map(cases, groups):
            for case in group:
                others = [str(other / "audio.ogg") for other in group if other != case]
                main(["rehearse", str(case / "score.mid"), *others, "--out", str(scratch / "profile"), "--overwrite"])
                plain.append(scored(case, follow(case)))
                rehearsed.append(scored(case, follow(case, profile=scratch / "profile")))
        show(name, plain)
        show(f"{name} with a profile", rehearsed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for experiment in (fonts, default, sax, rehearsal):
            if experiment.__name__ in sys.argv[2:] or len(sys.argv) == 2:
                experiment(Path(folder))
