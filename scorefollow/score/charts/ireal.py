"""iReal Pro links and playlists, also inside the HTML file that the app exports."""

import html
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import unquote

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.charts.bars import ChartBars
from scorefollow.score.chords import parse_chord
from scorefollow.score.form import signs
from scorefollow.score.musicxml.values import number
from scorefollow.score.score import Score
from scorefollow.score.songs import choose_song, told_apart
from scorefollow.score.written import CODA, FINE, LAST_CHORUS, SEGNO, TO_CODA, Jump, WrittenBar

LINK = re.compile(r"irealb(ook)?:/+", re.IGNORECASE)
_SCRAMBLED = "1r34LbKcu7"
_TOKEN = re.compile(
    r"<[^>]*>|\([^)]*\)|\*\w|T\d\d|N\d|[A-GW][#b]?(?:\*[^*|]{0,60}\*|sus|alt|add|min|maj|[-+^\dhob#])*(?:/[A-G][#b]?)?|.",
    re.DOTALL,
)
_SECTIONS = {"i": "Intro", "V": "Verse", "v": "Verse"}
_COUNT = re.compile(
    r"^(?:(?:solos?|vamp|repeat|play|open),? )?(x ?\d+|\d+ ?x)(?:'?s)?(?: (?!only)[a-z]+)?$"
)  # "solos 4x"
_BLANK_CELLS = 2  # the fewest that make a bar


class Tune(NamedTuple):
    composer: str
    style: str
    key: str
    music: str
    tempo: float = 0.0
    scrambled: bool = False


class Playlist(NamedTuple):
    name: str  # empty if it has none, as a single song's link
    tunes: dict[str, Tune]  # by titles that tell them apart


def read_ireal(text: str, song: str | None) -> Score:
    if not (tunes := read_playlist(text).tunes):
        raise ScorefollowError("its iReal Pro link holds no song. Share it again from the app")
    tune = tunes[title := choose_song([*tunes], song)]
    limits.check(len(tune.music), limits.CHART_CHARACTERS, "characters in one song")
    chart = _chart(_unscramble(tune.music) if tune.scrambled else tune.music, tune.tempo)
    return replace(chart.score(title, tune.key.replace("-", "m")), style=printable(tune.style))


def read_playlist(text: str) -> Playlist:
    """Of the text's first link."""
    limits.check(len(text), limits.PLAYLIST_CHARACTERS, "characters")
    link = LINK.search(text)
    assert link
    body = text[link.end() :]
    quote = text[link.start() - 1 : link.start()]
    body = unquote(
        html.unescape(body.partition(quote)[0]) if quote in ('"', "'") else re.sub(r"[\r\n]", "", body).strip()
    )
    name, songs = _plain_songs(body) if link[1] else _scrambled_songs(body)
    # Of namesakes the last has the plain title, as it had when it was the only one that could be opened.
    keys = [printable(f"in {tune.key.replace('-', 'm')}") for _, tune in songs]
    titles = told_apart([printable(title) for title, _ in songs], keys, plain=-1)
    return Playlist(printable(name), dict(zip(titles, (tune for _, tune in songs), strict=True)))


def _plain_songs(body: str) -> tuple[str, list[tuple[str, Tune]]]:
    """A song's fields are title, composer, style, key, a spare one, and music. The playlist's name comes last."""
    fields = body.split("=")
    rows = (fields[n : n + 6] for n in range(0, len(fields) - 5, 6))
    songs = [(title, Tune(composer, style, key, music)) for title, composer, style, key, _, music in rows]
    return fields[-1] if len(fields) % 6 else "", songs


def _scrambled_songs(body: str) -> tuple[str, list[tuple[str, Tune]]]:
    """A song's fields are title, composer, a blank, style, key, transposition, music, groove, tempo and choruses."""
    fields, songs = [*body.split("="), "", ""], []
    for n, field in enumerate(fields):
        if n >= 6 and field.startswith(_SCRAMBLED):
            title, composer, _, style, key = fields[n - 6 : n - 1]
            music, tempo = field.removeprefix(_SCRAMBLED), number(fields[n + 2])
            songs.append((title, Tune(composer, style, key, music, tempo, scrambled=True)))
    name = body.rpartition("===")[2]
    return "" if "=" in name else name, songs


def _unscramble(music: str) -> str:
    """In each full block of 50 characters but the last, two spans are swapped with their mirror images."""
    blocks = [music[at : at + 50] for at in range(0, len(music), 50)]
    order = [49 - n if min(n, 49 - n) < 5 or 10 <= min(n, 49 - n) < 24 else n for n in range(50)]
    plain = ("".join(b[n] for n in order) if len(music) - 50 * k > 51 else b for k, b in enumerate(blocks))
    return "".join(plain).replace("XyQ", "   ").replace("Kcl", "| x").replace("LZ", " |")


def _chart(music: str, tempo: float) -> ChartBars:
    reader = _Reader()
    reader.chart.tempo(tempo)
    for token in _TOKEN.findall(music):
        reader.read(token)
    reader.barline("Z")
    _add_last_chorus(reader.chart.bars)
    return reader.chart


class _Reader:
    def __init__(self) -> None:
        self.chart = ChartBars()
        self._chord, self._times, self._codas = "", 2, 0
        self._jump: Jump | None = None  # its text begins wherever there is room, and it is taken at the closing barline
        self._blanks, self._in_section = 0, False

    def read(self, token: str) -> None:
        chart, first = self.chart, token[0]
        if first in "|[]{}Z":
            self.barline(first)
        elif first in "ABCDEFGWn":
            self._symbol(token.replace("*", ""))
        elif first in "p ":
            chart.hold(written=first == "p")
            self._blanks += 1
        elif first in "xr":
            chart.repeat(1 + (first == "r"))
        elif first == "<":
            self._words(re.sub(r"^\*\d\d", "", token.strip("<>")))
        elif first == "*" and token[1:]:
            chart.label(_SECTIONS.get(token[1], token[1]))
        elif first == "T" and token[1:]:
            chart.time(*((12, 8) if token == "T12" else map(int, token[1:])))
        elif first == "N" and token[1:] not in ("", "0"):
            chart.bar.ending = frozenset({int(token[1])})
        elif first == "S":
            chart.bar.signs[SEGNO] = ""
        elif first == "Q":
            chart.bar.signs[CODA if self._codas else TO_CODA] = ""
            self._codas += 1

    def barline(self, sign: str) -> None:
        """Blank cells are a bar where barlines hem them in, and otherwise only fill a line of the page."""
        chart = self.chart
        is_blank_bar = self._in_section and self._blanks >= _BLANK_CELLS and sign not in "[{"
        if is_blank_bar and not chart.is_filled and not chart.owes_bar:
            chart.hold()
        self._in_section = sign in "[{" or (sign == "|" and (self._in_section or chart.is_filled))
        if CODA in chart.bar.signs:
            self._take_jump()
        chart.barline(double=sign in "[]Z", times=self._times * (sign == "}"))
        chart.bar.opens_repeat |= sign == "{"
        self._times, self._blanks = 2 if sign == "}" else self._times, 0
        if sign != "|":
            self._take_jump()

    def _take_jump(self) -> None:
        if self._jump and self.chart.bars:
            self.chart.bars[-1].jump, self._jump = self._jump, None

    def _symbol(self, text: str) -> None:
        """W is an unseen root, which stands for the chord before. An odd chord is read as far as it is known."""
        if text[0] == "W":
            has_chord = self._chord[:1] not in ("", "n")
            if not has_chord and "/" not in text:
                return self.chart.hold()
            text = self._chord.partition("/")[0] + text[1:] if has_chord else text.rpartition("/")[2] + "5"
        self._chord = text
        chord, slash, bass = text.partition("/")
        shorter = (chord[:length] + slash + bass for length in range(len(chord), 0, -1))
        known = next(filter(parse_chord, [text, *shorter]), text[0] if parse_chord(text[0]) else "n")
        if known != text:
            self.chart.bar.doubt(f"has the unknown chord {printable(text)[:30]!r}: it is taken as {known}")
        return self.chart.chord(text, known, is_vague=True)

    def _words(self, text: str) -> None:
        chart = self.chart
        has_ended = not (self._in_section or chart.is_filled)  # the text stands after a closing barline
        if jump := signs.read_jump(text):
            self._jump = jump
            if has_ended:
                self._take_jump()
        elif signs.read_sign(text) == FINE:
            (chart.last if has_ended else chart.bar).signs[FINE] = ""
        elif times := signs.read_count(text) or signs.read_count(_COUNT.sub(r"\1", text.lower())):
            if has_ended and chart.last.repeat_times:
                chart.last.repeat_times = times
            else:
                self._times = times
        elif remark := printable(text):
            (chart.last if has_ended else chart.bar).remarks.append(remark)


def _add_last_chorus(bars: Sequence[WrittenBar]) -> None:
    """With no jump, a coda ends the last chorus. So the form is a whole chorus, and then one that leaves for it.

    Where the choruses are a repeat that ends at the coda, its last pass is the last chorus.
    """
    leave = next((n for n, bar in enumerate(bars) if TO_CODA in bar.signs), None)
    coda = next((n for n, bar in enumerate(bars) if CODA in bar.signs), None)
    if leave is None or any(bar.jump for bar in bars):
        return
    if coda is None or coda <= leave + 1:  # it simply follows
        del bars[leave].signs[TO_CODA]
    elif not bars[coda - 1].repeat_times or any(bar.opens_repeat for bar in bars[leave + 1 : coda]):
        after_intro = (n for n, bar in enumerate(bars[: leave + 1]) if bar.markers and bar.markers[0].text != "Intro")
        has_intro = bool(bars[0].markers) and bars[0].markers[0].text == "Intro"
        bars[next(after_intro, 0) if has_intro else 0].signs[SEGNO] = LAST_CHORUS
        bars[coda - 1].jump = Jump(to_segno=True, name=LAST_CHORUS, until=CODA, repeats=True)
