"""What the page is told: the score once, and then the follower's state."""

from typing import Any

from scorefollow.app.run import Run
from scorefollow.prepare.model import Model


def describe(model: Model) -> dict[str, Any]:
    """Bars and notes are in the order played, and each names the printed one that shows it."""
    score, chart = model.score, model.chart
    ends = [*(bar.quarter for bar in score.bars[1:]), max(score.length, score.bars[-1].quarter + 0.25)]
    bars: list[dict[str, Any]] = [
        {"start": bar.quarter, "end": end, "number": bar.number, "printed": n if bar.written < 0 else bar.written}
        for n, (bar, end) in enumerate(zip(score.bars, ends, strict=True))
    ]
    labels = [(section.quarter, section.name) for section in chart.sections] if chart else score.markers
    for quarter, text in labels:
        bars[score.bar_index(quarter)].setdefault("label", text)
    for chord in chart.chords if chart else ():
        bars[score.bar_index(chord.quarter)].setdefault("chords", []).append([chord.quarter, chord.text])
    notes = [
        [
            note.quarter,
            note.end,
            note.pitch,
            n if note.written < 0 else note.written,
            bool(model.solo) and note.part not in model.solo,
        ]
        for n, note in enumerate(() if chart else score.notes)
        if not score.parts[note.part].drums
    ]
    kind = "grid" if chart else "engraved" if score.musicxml else "roll"
    return {"title": score.title, "kind": kind, "bars": bars, "notes": notes}


def status(run: Run) -> dict[str, Any]:
    loop, controls = run.loop, run.controls
    now, health, accompanist = loop.position, loop.health, controls.accompanist
    state = "no signal" if health.no_signal else "stopped" if not loop.listening else now.state if now else "waiting"
    result: dict[str, Any] = {"state": state, "level": max(health.level_db, -90.0), "quarter": controls.waiting_at}
    if now and now.state != "waiting":
        result |= {"quarter": now.quarter, "tempo": now.tempo, "confidence": now.confidence, "chorus": now.chorus}
    if accompanist:
        result |= {"volume": accompanist.hands.volume, "tightness": accompanist.pulse.tightness}
    return result
