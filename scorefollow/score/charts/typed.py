"""A chord chart as musicians type it. docs/lead-sheets.md gives the syntax."""

import re

from scorefollow.errors import ScorefollowError
from scorefollow.score import limits
from scorefollow.score.charts.bars import ChartBars
from scorefollow.score.chords import parse_chord
from scorefollow.score.musicxml.values import integers, number
from scorefollow.score.score import Score
from scorefollow.text import printable

_HEADER = re.compile(r"(title|key|tempo|bpm|time|meter|composer|artist|style|feel|capo)\s*[:=]\s*(.*)", re.IGNORECASE)
_LABEL = re.compile(r"\[([^\]|\d][^\]|]{0,40})\]:?|([^\W\d][^:|]{0,40}):(?!\|)")
_TOKEN = re.compile(
    r"(?P<barline>(?P<close>:?)(?P<lines>\|+\]?)(?P<open>:?))|(?P<times>\(?(?:[x×]\s?\d{1,6}|\d{1,6}[x×])\)?)(?![^\s|])"
    r"|(?P<time>\(?\d+/\d+\)?)|(?P<ending>\[?\d(?:[.,]+ ?\d)*[.)\]]?)|(?P<word>(?:[^\s|:(]|\([^)|]{0,30}\)?)+|\S)"
)


def is_chart(text: str) -> bool:
    return "|" in text and sum(not (c.isprintable() or c.isspace()) or c == "\ufffd" for c in text) < 3


def read_chart(text: str, title: str) -> Score:
    limits.check(len(text), limits.CHART_CHARACTERS, "characters")
    chart, header = ChartBars(), {"title": title}
    lines = [re.sub(r"(^|\s)(#|//\s+[^\s/|]).*", "", line).strip(" \t\xa0\ufeff\0\x1a") for line in text.splitlines()]
    for place, line in enumerate(filter(None, lines)):
        if found := _HEADER.fullmatch(line):
            header[found[1].lower()] = found[2]
            if found[1].lower() in ("time", "meter"):
                chart.time(*[*integers(found[2]), 0, 0][:2])
            continue
        if found := _LABEL.match(line):
            chart.label((found[1] or found[2]).strip())
            line = line[found.end() :]
        if "|" in line or (len(line.split()) > 1 and all(map(parse_chord, line.split()))):
            _read_line(chart, line if "|" in line else "|".join(line.split()))
        elif line and place == 0 and len(line) > 2 and not found:
            header["title"] = line
        elif line and len(line.split()) <= 2:
            chart.label(line)
    key = printable(header.get("key", ""))
    if key and not parse_chord(key := re.sub(r"(?i)\s*minor", "m", re.sub(r"(?i)\s*major", "", key))):
        raise ScorefollowError(f"its key {key!r} is unknown. Write it like Eb or F#m")
    tempo = re.findall(r"\d+(?:[.,]\d+)?", header.get("tempo") or header.get("bpm", ""))
    return chart.score(header["title"], key, number(tempo[-1]) if tempo else 0)


def _read_line(chart: ChartBars, line: str) -> None:
    for token in _TOKEN.finditer(line):
        if token["barline"]:
            chart.barline(double=len(token["lines"]) > 1, times=2 * bool(token["close"]))
            chart.bar.opens_repeat |= bool(token["open"])
        elif token["times"]:
            chart.last.repeat_times = max(integers(token[0])[0], 1)
        elif token["time"]:
            chart.time(*integers(token[0])[:2])
        elif token["ending"]:
            chart.bar.ending = frozenset(integers(token[0]))
        elif token[0] in ("%", "𝄎", "./.", "x"):
            chart.repeat(1)
        elif not token[0].strip("/.-–"):
            for _ in token[0]:
                chart.hold()
        else:
            chart.chord(token[0])
    chart.barline()
