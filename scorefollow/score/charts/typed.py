"""A chord chart as musicians type it. docs/lead-sheets.md gives the syntax."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.charts import german, stanzas
from scorefollow.score.charts.bars import ChartBars
from scorefollow.score.charts.lines import ENDS, Kind, Line, is_symbol, read_lines
from scorefollow.score.chords import parse_chord
from scorefollow.score.form import signs
from scorefollow.score.form.tempo_words import read_metronome, read_word
from scorefollow.score.musicxml.values import integers, number
from scorefollow.score.score import ROMAN, Score, SongLine
from scorefollow.score.written import CODA, SEGNO

_BAR_COLUMNS = 6  # between the chords of a song's line that has barlines
_TOKEN = re.compile(
    r"(?P<barline>(?P<close>:?)(?P<lines>\|+(?:\]|\.(?=\s*$))?)(?P<open>:?))"
    r"|(?P<times>[(\[]?(?i:[x×]\s?\d{1,6}|\d{1,6}\s?(?:[x×]|times))[)\]]?)(?![^\s|:])"
    r"|(?P<sign>[(\[]?(?:(?:D\. ?[CS]\b|D[CS]\b|(?i:d\. ?[cs]\b|da capo|dal segno))[^|:]{0,60}"
    r"|(?i:(?:to |al )?(?:coda|𝄌)|fine|segno|𝄋)[.)\]]?(?![^\s|:])))"
    r"|(?P<time>\(?\d+/\d+\)?)|(?P<ending>\[?\d(?:(?:[.,]+ ?|\.?-)\d)*[.)\]]?)"
    r"|(?P<word>(?:[^\s|:(]|\([^)|]{0,30}\)?)+|\S)"
)


def is_chart(text: str) -> bool:
    """It has barlines, a line of several chords, or several lines of one."""
    if sum(not (c.isprintable() or c.isspace()) or c == "\ufffd" for c in text) >= 3:
        return False
    return "|" in text or sum(len(line.chords) for line in read_lines(text)) > 1


def read_chart(text: str, title: str) -> Score:
    limits.check(len(text), limits.CHART_CHARACTERS, "characters")
    lines = read_lines(text)
    header = {"title": title} | {line.name: line.text for line in lines if line.kind is Kind.HEADER}
    reader = _Reader(lines, header.get("key", ""))
    for line in stanzas.written_out(lines) if reader.is_song else lines:
        reader.read(line)
    reader.end_section()
    reader.keep_label()
    tempo = header.get("tempo", "")
    figures, mark = re.findall(r"\d+(?:[.,]\d+)?", tempo), read_metronome(tempo)
    beats = mark.beats if mark else number(figures[-1]) if figures else read_word(tempo)
    score = reader.chart.score(header["title"], reader.key, beats, mark.unit if mark else 0.0)
    return replace(
        score,
        doubts=(*dict.fromkeys(reader.doubts), *score.doubts),
        song_lines=tuple(reader.song_lines),
        capo=_fret(header.get("capo", "")),
        style=printable(header.get("style") or header.get("feel", "")),
    )


def _fret(text: str) -> int:
    """From such as "2nd fret", "III" or "none"."""
    words = re.findall(r"\d{1,2}|[a-z]+", text.lower())
    frets = (int(word) if word.isdecimal() else ROMAN.index(word) + 1 for word in words if word in ROMAN or word < "a")
    return next(frets, 0)


class _Reader:
    def __init__(self, lines: Sequence[Line], key: str) -> None:
        self.chart, self.doubts = ChartBars(), list[str]()
        symbols = [symbol for line in lines for symbol in _symbols(line)]
        key = re.sub(r"(?i)\s*minor", "m", re.sub(r"(?i)\s*major|\s+(?=dur|moll)", "", printable(key)))
        self._german = german.is_german([*symbols, key])
        self._small_is_minor = self._german and any(symbol[0].isupper() for symbol in symbols if is_symbol(symbol))
        self.key = self._english(key)
        if key and not parse_chord(self.key):
            raise ScorefollowError(f"its key {key!r} is unknown. Write it like Eb or F#m")
        self._line_start = 0  # the first bar of the last line of chords, which a count repeats
        self._section: tuple[int, Line] | None = None  # its first bar, and its label
        self._labels: set[str] = set()  # those that have had chords
        self.is_song, self.song_lines = stanzas.is_song(lines), list[SongLine]()
        self._opening = SongLine("")  # what the next of them begins
        self._numbers: dict[int, int] = {}  # of each line: its first bar's, which it keeps when it is used again
        self._columns: list[int] = []  # of the bars of the present line

    def read(self, line: Line) -> None:
        if not self.is_song:
            return self._read(line)
        chart, first, fresh = self.chart, len(self.chart.bars), self.chart.bar.number
        is_again = line.kind in (Kind.BARS, Kind.CHORDS) and self._numbers.setdefault(line.number, fresh) != fresh
        chart.bar.number, self._columns = self._numbers[line.number] if is_again else fresh, []
        self._read(line)
        chart.bar.number = fresh if is_again else chart.bar.number
        return self._keep_words(line, range(first, len(chart.bars)))

    def _keep_words(self, line: Line, bars: range) -> None:
        if line.kind is Kind.LABEL:
            is_first = not self._opening.label
            self.keep_label()
            self._opening = SongLine("", label=printable(line.text), opens_stanza=is_first)
        elif line.kind is Kind.BLANK:
            self._opening = self._opening._replace(opens_stanza=True)
        elif bars or line.kind in (Kind.WORDS, Kind.SIGN):
            words = "".join(c if c.isprintable() else " " for c in (line.words if bars else line.text))
            columns = self._columns if line.kind is Kind.CHORDS else range(0, _BAR_COLUMNS * len(bars), _BAR_COLUMNS)
            chords = tuple(zip(columns, bars, strict=True))
            self.song_lines.append(self._opening._replace(words=words, chords=chords, times=line.times))
            self._opening = SongLine("")
            said = (token["sign"] for token in _TOKEN.finditer(line.text)) if line.kind is Kind.BARS else ()
            self.song_lines += [SongLine(printable(sign)) for sign in said if sign]

    def keep_label(self) -> None:
        """One that no words have followed stands on a line of its own."""
        self.song_lines += [self._opening] * bool(self._opening.label)

    def _read(self, line: Line) -> None:
        chart = self.chart
        if line.kind in (Kind.BARS, Kind.CHORDS):
            self._line_start = len(chart.bars)
        match line.kind:
            case Kind.HEADER if line.name == "time":
                chart.time(*[*integers(line.text), 0, 0][:2])
            case Kind.LABEL if line.is_comment and chart.bar.markers and not (self.is_song or line.times):
                chart.bar.remarks.append(printable(line.text))
            case Kind.LABEL:
                self.end_section()
                self._section = len(chart.bars), line
                chart.label(line.text)
            case Kind.BLANK if line.name == ENDS:
                self.end_section()
            case Kind.SIGN:
                self._sign(line.text)
            case Kind.BARS:
                self._bars(line.text)
            case Kind.CHORDS:
                self._chords(line)
        if line.times and line.kind is not Kind.LABEL:
            chart.count(self._line_start, line.times)

    def end_section(self) -> None:
        if not self._section:
            return
        (first, label), self._section = self._section, None
        if first < len(self.chart.bars):
            self._labels.add(label.text.lower())
            if label.times:
                self.chart.count(first, label.times, whole=True)
        elif label.text.lower() in self._labels:
            self.chart.bar.markers.clear()
            self.doubts.append(
                f"Line {label.number} names {printable(label.text)!r} without its chords: it is left out."
            )

    def _english(self, symbol: str) -> str:
        return german.in_english(symbol, small_is_minor=self._small_is_minor) if self._german else symbol

    def _sign(self, text: str) -> None:
        """A segno and a coda head what follows. The others close what came before."""
        chart, sign = self.chart, "" if signs.read_jump(text) else signs.read_sign(text)
        is_leaving = sign == CODA and chart.is_filled
        signs.mark(chart.bar if sign in (SEGNO, CODA) else chart.last, text)
        if sign == CODA and not is_leaving:
            self.end_section()
            chart.label("Coda")

    def _chords(self, line: Line) -> None:
        """Without barlines, each chord is a bar."""
        for column, symbol in line.chords:
            if symbol == "%":
                self.chart.repeat(1)
            elif is_symbol(symbol):
                self.chart.chord(symbol, self._english(symbol))
            else:
                self.doubts.append(f"Line {line.number} has {printable(symbol)!r}, which is no chord: it is left out.")
            self._columns += [column] * self.chart.is_filled
            self.chart.barline()

    def _bars(self, text: str) -> None:
        chart, before = self.chart, None
        for token in _TOKEN.finditer(text):
            if token["barline"]:
                if before and before["barline"] and _is_blank_bar(before, token) and not self.is_song:
                    chart.hold()
                chart.barline(double=len(token["lines"]) > 1, times=2 * bool(token["close"]))
                chart.bar.opens_repeat |= bool(token["open"])
            elif token["times"]:
                chart.barline()
                chart.count(self._line_start, max(integers(token[0])[0], 1))
                self._line_start = len(chart.bars)
            elif token["sign"]:
                ends_line = not text[token.end() :].strip() and signs.read_sign(token[0]) == CODA and before
                self._sign("to coda" if ends_line else token[0])
            elif token["time"]:
                chart.time(*integers(token[0])[:2])
            elif token["ending"]:
                chart.bar.ending = signs.read_passes(token[0].strip("[]"))
            elif token[0] in ("%", "𝄎", "./.", "x"):
                chart.repeat(1)
            elif not token[0].strip("/.-–"):
                for _ in "" if self.is_song else token[0]:
                    chart.hold()
            else:
                if self.is_song:
                    chart.barline()
                chart.chord(token[0], self._english(token[0]))
            before = token
        chart.barline()


def _is_blank_bar(opening: re.Match[str], closing: re.Match[str]) -> bool:
    """Space between the end of one section and the start of the next is no bar."""
    after_section = (opening["close"] or len(opening["lines"]) > 1) and not opening["open"]
    before_section = closing["open"] and not closing["close"]
    return closing.start() > opening.end() and not (after_section or before_section)


def _symbols(line: Line) -> Iterator[str]:
    yield from (symbol for _, symbol in line.chords)
    if line.kind is Kind.BARS:
        yield from (token["word"] for token in _TOKEN.finditer(line.text) if token["word"])
