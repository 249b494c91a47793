"""Sum up logs, with how far the confidence can be trusted: `accuracy.py SHARED LOGS`.

The logs come from the benchmark's `score.py --logs` or `peer.py`. Sets without logs are passed over.
"""

import json
import sys
from pathlib import Path

import numpy as np
from corpus import SHARED, cases, live_errors, measures, truth

BANDS = (0, 0.2, 0.5, 0.8, 1.01)  # of confidence


def summary(rows: list[dict]) -> str:
    total = measures.summarise(rows)
    shares = " / ".join(f"{total[f'live{ms}']:.1f}" for ms in (50, 100, 300))
    clean = sum(row["clean_pct"] > 0 for row in rows)
    return f"{shares}, astray {total['astray_s']:.1f} s, never astray {clean} of {len(rows)}"


sure, right, delays = [], [], []
for name in sorted(folder.name for folder in (SHARED / "corpus").iterdir()):
    rows = {}
    for case in cases(name):
        if (log := Path(sys.argv[2]) / f"{name}--{case.name}.jsonl").exists():
            events = [*map(json.loads, log.read_text().splitlines())]
            meta = json.loads((case / "case.json").read_text()) if (case / "case.json").exists() else {}
            rows[case] = measures.score_onsets(events, truth(case), meta)
            if len((confidence := measures.columns(events, "position", "time", "confidence"))[0]):
                sure += [*np.interp(truth(case)[:, 0], *confidence)]
                right += (abs(live_errors(case, events)) <= 0.3).tolist()
            delays += [*measures.report_errors(*measures.columns(events, "onset", "time", "quarter"), truth(case))]
    if rows:
        print(f"{name:14} {summary([*rows.values()])}", flush=True)
bands = np.digitize(sure, BANDS)
for band, least in enumerate(BANDS[:-1], 1):
    if len(found := np.array(right)[bands == band]):
        print(f"confidence from {least}: {len(found)} onsets, {found.mean():.1%} right")
print(f"median delay of an onset event: {1000 * np.median(delays):.0f} ms")
