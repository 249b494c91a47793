"""iReal Pro links and playlists, also inside the HTML file that the app exports."""

import html
import re
from urllib.parse import unquote

from scorefollow.errors import ScorefollowError
from scorefollow.score import limits
from scorefollow.score.charts.bars import ChartBars
from scorefollow.score.form.signs import mark
from scorefollow.score.musicxml.values import integers, number
from scorefollow.score.score import Score
from scorefollow.score.songs import choose_song
from scorefollow.text import printable

LINK = re.compile(r"irealb(ook)?:/+", re.IGNORECASE)
_SCRAMBLED = "1r34LbKcu7"
_TOKEN = re.compile(
    r"<[^>]*>|\([^)]*\)|\*\w|T\d\d|N\d|[A-GW][#b]?(?:\*[^*]{0,20}\*|sus|alt|add|min|maj|[-+^\dhob#])*(?:/[A-G][#b]?)?|.",
    re.DOTALL,
)
_SECTIONS = {"i": "Intro", "V": "Verse", "v": "Verse"}


def read_ireal(text: str, song: str | None) -> Score:
    limits.check(len(text), limits.PLAYLIST_CHARACTERS, "characters")
    link = LINK.search(text)
    assert link
    body = text[link.end() :]
    quote = text[link.start() - 1 : link.start()]
    body = unquote(
        html.unescape(body.partition(quote)[0]) if quote in ('"', "'") else re.sub(r"[\r\n]", "", body).strip()
    )
    songs = _plain_songs(body) if link[1] else _scrambled_songs(body)
    if not songs:
        raise ScorefollowError("its iReal Pro link holds no song. Share it again from the app")
    title = choose_song([*songs], song)
    music, key, tempo = songs[title]
    limits.check(len(music), limits.CHART_CHARACTERS, "characters in one song")
    return _chart(music if link[1] else _unscramble(music)).score(title, key.replace("-", "m"), tempo)


def _plain_songs(body: str) -> dict[str, tuple[str, str, float]]:
    fields = body.split("=")
    return {printable(fields[n]): (fields[n + 5], fields[n + 3], 0.0) for n in range(0, len(fields) - 5, 6)}


def _scrambled_songs(body: str) -> dict[str, tuple[str, str, float]]:
    """A song's fields are title, composer, a blank, style, key, transposition, music, groove and tempo."""
    fields = [*body.split("="), "", ""]
    return {
        printable(fields[n - 6]): (field.removeprefix(_SCRAMBLED), fields[n - 2], number(fields[n + 2]))
        for n, field in enumerate(fields)
        if n >= 6 and field.startswith(_SCRAMBLED)
    }


def _unscramble(music: str) -> str:
    """In each full block of 50 characters but the last, two spans are swapped with their mirror images."""
    blocks = [music[at : at + 50] for at in range(0, len(music), 50)]
    order = [49 - n if min(n, 49 - n) < 5 or 10 <= min(n, 49 - n) < 24 else n for n in range(50)]
    plain = ("".join(b[n] for n in order) if len(music) - 50 * k > 51 else b for k, b in enumerate(blocks))
    return "".join(plain).replace("XyQ", "   ").replace("Kcl", "| x").replace("LZ", " |")


def _chart(music: str) -> ChartBars:
    chart, times, previous, codas = ChartBars(), 2, "", 0
    for token in _TOKEN.findall(music):
        first = token[0]
        if first in "|[]{}Z":
            chart.barline(double=first in "[]Z", times=times * (first == "}"))
            chart.bar.opens_repeat |= first == "{"
            times = 2 if first == "}" else times
        elif first in "ABCDEFGWn":
            previous = previous.partition("/")[0] + token[1:] if first == "W" else token.replace("*", "")
            chart.chord(previous) if previous[:1] not in "/" else chart.hold()
        elif first in "p ":
            chart.hold(written=first == "p")
        elif first in "xr":
            chart.repeat(1 + (first == "r"))
        elif first == "<":
            words = re.sub(r"^\*\d\d", "", token.strip("<>"))
            mark(chart.bar, words)
            times = min(integers(words)[0], 100) if re.fullmatch(r"\s*\d{1,6}x\s*", words) else times
        elif first == "*" and token[1:]:
            chart.label(_SECTIONS.get(token[1], token[1]))
        elif first == "T" and token[1:]:
            chart.time(*((12, 8) if token == "T12" else map(int, token[1:])))
        elif first == "N" and token[1:] not in ("", "0"):
            chart.bar.ending = frozenset({int(token[1])})
        elif first in "SQ":
            chart.bar.signs["segno" if first == "S" else "coda" if codas else "to coda"] = ""
            codas += first == "Q"
    return chart
