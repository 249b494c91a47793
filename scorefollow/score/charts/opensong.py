"""OpenSong's files, as the text of a song sheet."""

import html
import re
from collections.abc import Iterator

from scorefollow.score import limits

_HEADERS = {"title": "title", "author": "composer", "key": "key", "capo": "capo", "tempo": "tempo"}
_HEADERS |= {"time_sig": "time", "timesig": "time", "presentation": "flow"}
_SECTIONS = {"V": "Verse", "C": "Chorus", "B": "Bridge", "P": "Pre-Chorus", "T": "Tag", "I": "Intro", "E": "Ending"}


def is_opensong(opening: str) -> bool:
    return bool(re.search(r"<song\s*>", opening) and re.search(r"<(lyrics|title)\s*>", opening))


def as_sheet(text: str) -> str:
    limits.check(len(text), limits.CHART_CHARACTERS, "characters")

    def content(tag: str) -> str:
        found = re.search(rf"(?s)<{tag}(?:\s[^<>/]*)?>(.*?)(?:</{tag}>|\Z)", text)
        return html.unescape(re.sub(r"<!\[CDATA\[|\]\]>", "", found[1])) if found else ""

    header = [
        f"{{{name}: {' '.join(value.split())}}}" for tag, name in _HEADERS.items() if (value := content(tag)).strip()
    ]
    pieces = re.split(r"(?m)^\[([^\]\n]*)\].*$", re.sub(r"\r\n?", "\n", content("lyrics")))
    sections = zip(["", *pieces[1::2]], pieces[::2], strict=True)
    return "\n".join([*header, *(line for name, body in sections for line in _section(name, body.split("\n")))])


def _section(name: str, lines: list[str]) -> Iterator[str]:
    """Lines that begin with a digit are those of several verses, under the same chords."""
    short = re.fullmatch(r"([A-Z])(\d*)", name.strip().upper())
    label = f"{_SECTIONS[short[1]]} {short[2]}" if short and short[1] in _SECTIONS else name
    for verse in sorted({line[0] for line in lines if line[:1].isdecimal()}) or [""]:
        yield from ["", f"{{start_of_part: {label}{verse}}}"] * bool(label or verse)
        for line in lines:
            if line.startswith(";"):
                yield f"{{c: {line[1:]}}}"
            elif line.startswith("."):
                yield line[1:]
            elif line.strip(" -!_|") and (not line[0].isdecimal() or line[0] == verse):
                yield re.sub(r"[_|]", " ", line[1:] if line[0] == " " or line[0].isdecimal() else line)
        yield from ["{end_of_part}"] * bool(label or verse)
