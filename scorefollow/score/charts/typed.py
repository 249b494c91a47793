"""A chord chart as musicians type it. docs/lead-sheets.md gives the syntax."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.charts import german, stanzas
from scorefollow.score.charts.bars import ChartBars
from scorefollow.score.charts.chordpro import songs_in
from scorefollow.score.charts.lines import ENDS, Kind, Line, read_lines
from scorefollow.score.charts.symbols import bare, is_symbol, may_be_chords
from scorefollow.score.chords import moved, parse_chord
from scorefollow.score.form import signs
from scorefollow.score.form.tempo_words import read_metronome, read_word
from scorefollow.score.musicxml.values import integers, number
from scorefollow.score.score import ROMAN, Score, SongLine
from scorefollow.score.songs import choose_song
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


def read_chart(text: str, title: str, song: str | None = None) -> Score:
    before, text = songs[choose_song([*songs], song)] if (songs := songs_in(text)) else (0, text)
    limits.check(len(text), limits.CHART_CHARACTERS, "characters")
    lines = read_lines(text, before + 1)
    headers = {line.name: line for line in reversed(lines) if line.kind is Kind.HEADER and line.text}
    header = {"title": title} | {name: line.text for name, line in headers.items()}
    reader = _Reader(lines, headers.get("key"))
    lines = stanzas.written_out(lines) if reader.is_song else lines
    if "flow" in headers:
        lines, doubts = stanzas.in_flow(lines, headers["flow"])
        reader.doubts += doubts
    for line in lines:
        reader.read(line)
    reader.end_section()
    reader.keep_label()
    score = reader.chart.score(header["title"], reader.key)
    capo = header.get("capo") or next(iter(re.findall(r"(?i)\bcapo\b(.*)", header.get("key", ""))), "")
    return replace(
        score,
        doubts=(*dict.fromkeys(reader.doubts), *score.doubts),
        song_lines=tuple(reader.song_lines),
        capo=_fret(capo),
        style=printable(header.get("style") or header.get("feel", "")),
    )


def _fret(text: str) -> int:
    """From such as "2nd fret", "III" or "none"."""
    words = re.findall(r"\d{1,2}|[a-z]+", text.lower())
    frets = (int(word) if word.isdecimal() else ROMAN.index(word) + 1 for word in words if word in ROMAN or word < "a")
    return next(frets, 0)


class _Reader:
    def __init__(self, lines: Sequence[Line], key: Line | None) -> None:
        self.chart, self.doubts = ChartBars(), list[str]()
        symbols = [symbol for line in lines for symbol in _symbols(line) if is_symbol(symbol)]
        name = _key_name(key.text) if key else ""
        self._is_brazilian = any("7M" in symbol for symbol in symbols)  # where 7+ is a major seventh too
        self._german = german.is_german([*symbols, name])
        small = [symbol for symbol in symbols if symbol[0].islower() and symbol[0] != "n"]
        has_own_minor = not self._german and any(re.match(r".[#b]?m(?!aj)", symbol) for symbol in small)
        self._small_is_minor = len(small) < len(symbols) and not has_own_minor
        self.key = self._english(name) if parse_chord(self._english(name)) else ""
        if key and not self.key:
            self.doubts.append(f"The key {printable(key.text)!r} in line {key.number} is unknown: the chords give it.")
        self._shifts = [0]  # the transpositions that are in force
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
            is_first = not self._opening.label and (self._opening.opens_stanza or not line.remark)
            self.keep_label()
            self._opening = SongLine("", label=printable(line.text), opens_stanza=is_first)
        elif line.kind is Kind.BLANK:
            self._opening = self._opening._replace(opens_stanza=True)
        elif bars or line.kind in (Kind.WORDS, Kind.SIGN):
            words = "".join(c if c.isprintable() else " " for c in (line.words if bars else line.text))
            columns = self._columns if line.kind is Kind.CHORDS else range(0, _BAR_COLUMNS * len(bars), _BAR_COLUMNS)
            chords = tuple(zip(columns, bars, strict=True))
            if line.remark:
                self._keep_words(line._replace(kind=Kind.LABEL, text=line.remark), bars)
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
                self._time(line)
            case Kind.HEADER if line.name == "tempo":
                figures, mark = re.findall(r"\d+(?:[.,]\d+)?", line.text), read_metronome(line.text)
                beats = mark.beats if mark else number(figures[-1]) if figures else read_word(line.text)
                chart.tempo(beats, mark.unit if mark else 0.0)
            case Kind.HEADER if line.name == "transpose":
                self._transpose(line.text)
            case Kind.WORDS if may_be_chords(line.text):
                self.doubts.append(f"Line {line.number} may hold chords, but is taken for words. Take its remarks out.")
            case Kind.WORDS if re.match(r"(?i)\W*repeat\b.*\b(verse|chorus|bridge|refrain)", line.text):
                self.doubts.append(f"Line {line.number} asks for a repeat that is not understood: it is not taken.")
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
                self._bars(line)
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
        if self._german:
            return german.in_english(symbol, small_is_minor=self._small_is_minor)
        if not re.match("[a-g]", symbol):
            return symbol
        root = symbol[0].upper() + symbol[1:2] * (symbol[1:2] in ("#", "b", "♯", "♭"))
        is_minor = self._small_is_minor and not re.match(r"m(?!aj)|-|dim|[o°ø]", symbol[len(root) :])
        return root + "m" * is_minor + symbol[len(root) :]

    def _chord(self, symbol: str) -> None:
        meaning = self._english(symbol).replace("7+", "maj7") if self._is_brazilian else self._english(symbol)
        if (shift := sum(self._shifts)) % 12:
            symbol = meaning = moved(meaning, shift, flats=self._shifts[-1] < 0)
        self.chart.chord(symbol, meaning)

    def _time(self, line: Line) -> None:
        """It may be the length of a recording, such as 3:45."""
        text = {"C": "4/4", "C|": "2/2"}.get(line.text.strip(), line.text)
        if found := re.search(r"(\d{1,3}) ?/ ?(\d{1,3})", text):
            self.chart.time(int(found[1]), int(found[2]))
        elif text and not re.search(r"\d[:.'m]", text):
            self.doubts.append(f"The time {printable(text)!r} in line {line.number} is unknown: write it like 3/4.")

    def _transpose(self, text: str) -> None:
        """With no number, it takes the last one back. Before the first chord it moves the key too."""
        if found := re.match(r"[-+]?\d{1,2}", text):
            self._shifts.append(int(found[0]))
        elif len(self._shifts) > 1:
            self._shifts.pop()
        if found and not self.chart.bars:
            self.key = moved(self.key, self._shifts[-1], flats=self._shifts[-1] < 0)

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
                self._chord(symbol)
            else:
                self._leave_out(line, symbol)
            self._columns += [column] * self.chart.is_filled
            self.chart.barline()

    def _leave_out(self, line: Line, symbol: str) -> None:
        self.doubts.append(f"Line {line.number} has {printable(symbol)!r}, which is no chord: it is left out.")

    def _bars(self, line: Line) -> None:
        chart, before, text = self.chart, None, line.text
        for token in _TOKEN.finditer(text):
            if token["barline"]:
                if before and before["barline"] and _is_blank_bar(before, token) and not self.is_song:
                    chart.hold(written=not chart.owes_bar)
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
            elif token[0] == "%%":
                chart.repeat(2)
            elif not token[0].strip("/.-–"):
                for _ in "" if self.is_song else token[0]:
                    chart.hold(written=not chart.owes_bar)
            else:
                self._cell(line, token[0])
            before = token
        chart.barline()

    def _cell(self, line: Line, word: str) -> None:
        """Chords that are joined by ~ share one. A chart is refused for a word that may be a mistyped chord."""
        symbols = [symbol if is_symbol(symbol) else bare(symbol) for symbol in word.split("~")]
        for symbol in symbols:
            if not is_symbol(symbol) and (self.is_song or not re.match(r"[A-Z]", symbol)):
                if symbol:
                    self._leave_out(line, symbol)
                if not self.is_song and (not symbol or symbol[0] == "/"):
                    self.chart.hold()
                continue
            if self.is_song:
                self.chart.barline()
            self._chord(symbol)
        if not self.is_song:
            self.chart.share_cell(len(symbols))


def _key_name(text: str) -> str:
    """From such as "[G]", "E minor (capo 2)" or "G-Dur"."""
    text = re.sub(
        r"(?i)\s*min(or)?\b", "m", re.sub(r"(?i)\s*maj(or)?\b|\s+(?=dur|moll)|^\W*(of )?", "", printable(text))
    )
    text = re.sub(r"(?i)[ -]?sharp", "#", re.sub(r"(?i)[ -]?flat", "b", text))
    return re.split(r"[\s\](),/]", text)[0]


def _is_blank_bar(opening: re.Match[str], closing: re.Match[str]) -> bool:
    """Space between the end of one section and the start of the next is no bar."""
    after_section = (opening["close"] or len(opening["lines"]) > 1) and not opening["open"]
    before_section = closing["open"] and not closing["close"]
    return closing.start() > opening.end() and not (after_section or before_section)


def _symbols(line: Line) -> Iterator[str]:
    yield from (symbol for _, symbol in line.chords)
    if line.kind is Kind.BARS:
        yield from (token["word"] for token in _TOKEN.finditer(line.text) if token["word"])
