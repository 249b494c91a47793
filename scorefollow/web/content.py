"""What the page is told: the score once, and then the follower's state."""

import re
from typing import Any

from scorefollow.follow.prepare.opening import beat_quarters
from scorefollow.score.chords import class_name, note_class
from scorefollow.score.harmony import parse_key
from scorefollow.session.commands import Status

_FIFTHS = ("Gb", "Db", "Ab", "Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#", "G#", "D#", "A#")
_KEYS = _FIFTHS[:12]  # the usual name of each major key
_SHARPWARD = 0.6  # fifths from the tonic to the middle of a key's chords: C has an A flat and an F sharp
_NOTE = re.compile(r"(?:^|(?<=/))[A-G][#b♯♭]?")

_QUIETEST_DB = -90.0


def with_signs(text: str) -> str:
    return re.sub(r"(?<=[A-G\d(])b|b(?=\d)", "♭", text).replace("#", "♯").replace("^", "△")


def transposed(text: str, semitones: int, key: tuple[int, bool]) -> str:
    """`key` is the written one: its tonic's pitch class, and whether it is minor."""
    major = (key[0] + 3 * key[1] + semitones) % 12
    middle = next(n for n, name in enumerate(_KEYS) if note_class(name) == major) + _SHARPWARD + 2 * key[1]

    def moved(found: re.Match[str]) -> str:
        wanted = (note_class(found[0].replace("♯", "#").replace("♭", "b")) + semitones) % 12
        return min((abs(n - middle), name) for n, name in enumerate(_FIFTHS) if note_class(name) == wanted)[1]

    return with_signs(_NOTE.sub(moved, text) if semitones % 12 else text)


def key_name(key: tuple[int, bool], semitones: int) -> str:
    return transposed(class_name(key[0]), semitones, key) + " minor" * key[1]


def own_parts(status: Status) -> tuple[int, ...]:
    """The printed parts that the player plays; none if that is all. One hand is read from both staves."""
    parts = status.plan.score.parts
    own = {index if (whole := parts[index].whole) is None else whole for index in status.plan.solo}
    return tuple(sorted(own)) if len(own) < sum(part.whole is None for part in parts) else ()


def shown_key(status: Status) -> int:
    """Semitones above the written key, within half an octave. A sheet's capo stays on, and supplies its share."""
    settings, chart = status.plan.settings, status.model.chart
    semitones = settings.transpose or 0
    if chart and (key := parse_key(settings.key)):
        semitones = key[0] + 3 * key[1] - chart.key[0] - 3 * chart.key[1]
    if settings.transpose is not None or (chart and settings.key):
        semitones -= status.plan.score.capo
    within = (semitones + 6) % 12 - 6
    return semitones if abs(semitones) == 6 else within


def describe(status: Status) -> dict[str, Any]:
    """Bars and notes are in the order played, and each names the printed one that shows it."""
    score, solo, own = status.plan.score, status.plan.solo, own_parts(status)
    notes = [
        [
            note.quarter,
            note.end,
            note.pitch,
            n if note.written < 0 else note.written,
            bool(solo) and note.part not in solo,
        ]
        for n, note in enumerate(score.notes)
        if not score.parts[note.part].drums
    ]
    staves = [part.staves * (part.whole is None) for part in score.parts]
    split = {part.whole for part in score.parts}
    accompanying = [
        [index + 1, score.parts[index].name + " right" * (index in split)]
        for index in sorted(status.plan.accompanying)
        if score.parts[index].twin is None
    ]
    return {
        "title": score.title,
        "movement": (score.movements[0].title or f"Movement {score.movements[0].number}") if score.left_out else "",
        "kind": "song" if score.song_lines else "engraved" if score.musicxml and notes else "plain",
        "chart": bool(status.model.chart),
        "lines": score.song_lines,
        "capo": score.capo,
        "bars": _bars(status),
        "notes": notes,
        "semitones": shown_key(status),
        "staves": sum(staves),
        "ownStaves": sum(staves[index] for index in own),
        "accompanying": accompanying,
        "recorded": status.plan.backing is not None,  # so its parts have no dials
    }


def _bars(status: Status) -> list[dict[str, Any]]:
    score, chart, semitones = status.plan.score, status.model.chart, shown_key(status)
    ends = [*(bar.quarter for bar in score.bars[1:]), max(score.length, score.bars[-1].quarter + 0.25)]
    bars: list[dict[str, Any]] = [
        {
            "start": bar.quarter,
            "end": end,
            "number": bar.number,
            "printed": n if bar.written < 0 else bar.written,
            "beat": beat_quarters(score, bar.quarter),
        }
        for n, (bar, end) in enumerate(zip(score.bars, ends, strict=True))
    ]
    labels = [(section.quarter, section.name) for section in chart.sections] if chart else score.markers
    for quarter, text in labels:
        bars[score.bar_index(quarter)].setdefault("label", text)
    for chord in chart.chords if chart else ():
        assert chart
        names = with_signs(chord.text), transposed(chord.text, semitones, chart.key)
        bars[score.bar_index(chord.quarter)].setdefault("chords", []).append([chord.quarter, *names])
    return bars


def state(status: Status) -> dict[str, Any]:
    """`quarter` is the player's place, and `accompaniment` that of the accompanist while it plays."""
    now, mix = status.position, status.mix
    word = "no signal" if status.no_signal else "stopped" if not status.listening else now.state if now else "waiting"
    result: dict[str, Any] = {
        "state": word,
        "level": max(status.level_db, _QUIETEST_DB),
        "quarter": status.waiting_at,
        "loop": status.loop,
    }
    if now and now.state != "waiting":
        result |= {"quarter": now.quarter, "tempo": now.tempo, "confidence": now.confidence, "chorus": now.chorus}
    if now and now.accompaniment is not None:
        result |= {"accompaniment": now.accompaniment, "countIn": now.count_in}
    if status.plan.accompanying:
        result |= {"volume": mix.volume, "tightness": mix.tightness, "muted": mix.muted, "faster": status.faster}
        result |= {"balance": dict(enumerate(mix.balance, 1))}
    return result
