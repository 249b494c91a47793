"""Set our logs beside Matchmaker's: `accuracy.py SHARED OUR_LOGS PEER_LOGS PLOT`.

The logs come from the benchmark's `score.py --logs` and `peer.py`.
"""

import json
import sys
from pathlib import Path

import numpy as np
from corpus import cases, live_errors, measures, truth
from matplotlib.figure import Figure

SETS = "ensemble solo piano-real violin voice piano-lyric piano-concert piano-long stage practice".split()  # noqa: SIM905
LIMITS_MS = np.geomspace(10, 2000, 80)
BANDS = (0, 0.2, 0.5, 0.8, 1.01)


def log(folder: str, case: Path) -> list[dict]:
    return [*map(json.loads, (Path(folder) / f"{case.parent.name}--{case.name}.jsonl").read_text().splitlines())]


def curve(errors: list[np.ndarray], limits: np.ndarray) -> np.ndarray:
    return np.array([np.mean([measures.within(each, ms / 1000) for each in errors]) for ms in limits])


def leaps(case: Path, events: list[dict]) -> int:
    """Moves of over four quarters in one frame that land over four quarters from the player."""
    time, quarter = measures.columns(events, "position", "time", "quarter")
    wrong = (abs(quarter - np.interp(time, *truth(case).T)) > 4) & (time < truth(case)[-1, 0]) & (quarter >= 0)
    return int((wrong[1:] & (abs(np.diff(quarter)) > 4)).sum())


figure, sure, right, delays = Figure(figsize=(12, 5), layout="constrained"), [], [], []
for name, axes in zip(SETS, figure.subplots(2, 5, sharex=True, sharey=True).ravel(), strict=True):
    errors, leapt = {"scorefollow": [], "Matchmaker": []}, []
    for case in cases(name):
        ours = log(sys.argv[2], case)
        errors["scorefollow"].append(live_errors(case, ours))
        errors["Matchmaker"].append(live_errors(case, log(sys.argv[3], case)))
        sure += [*np.interp(truth(case)[:, 0], *measures.columns(ours, "position", "time", "confidence"))]
        right += (abs(errors["scorefollow"][-1]) <= 0.3).tolist()
        delays += [*measures.report_errors(*measures.columns(ours, "onset", "time", "quarter"), truth(case))]
        leapt.append(leaps(case, ours))
    for label, found in errors.items():
        axes.semilogx(LIMITS_MS, curve(found, LIMITS_MS), label=label)
        print(f"{name:14} {label:12}", *curve(found, np.array([50, 100, 300])).round(1), end="   ")
    print(f"false leaps: {sum(leapt)} in {np.count_nonzero(leapt)} of {len(leapt)} cases")
    axes.set(title=name, ylim=(0, 101), xticks=[10, 50, 300, 2000], xticklabels=[10, 50, 300, 2000])
    axes.grid(alpha=0.3)
figure.axes[0].legend()
figure.supxlabel("tolerance, ms")
figure.supylabel("onsets reached within it, %")
figure.savefig(sys.argv[4], dpi=80)
bands = np.digitize(sure, BANDS)
for band, least in enumerate(BANDS[:-1], 1):
    found = np.array(right)[bands == band]
    print(f"confidence from {least}: {len(found)} onsets, {found.mean():.1%} right")
print(f"median delay of an onset event: {1000 * np.median(delays):.0f} ms")
