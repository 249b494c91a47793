"""Telling the lines of a typed chart apart: headers, labels, bars, chords over words, ChordPro, and signs."""

import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from scorefollow.score.charts.chordpro import DIRECTIVE, plain_lines
from scorefollow.score.charts.preamble import preamble
from scorefollow.score.charts.solfege import in_letters
from scorefollow.score.charts.symbols import chord_line, is_symbol, symbols_in
from scorefollow.score.form.signs import read_count, read_jump, read_sign


class Kind(Enum):
    HEADER = auto()  # `name` says which
    LABEL = auto()
    BARS = auto()  # with barlines
    CHORDS = auto()  # without barlines
    SIGN = auto()  # a jump, a Fine, a coda or a segno
    WORDS = auto()  # lyrics or remarks
    BLANK = auto()


class Line(NamedTuple):
    number: int  # in the file, from 1
    kind: Kind
    text: str = ""
    name: str = ""
    times: int = 0  # a count such as "x2" at its end; a line of bars keeps that in its text
    chords: tuple[tuple[int, str], ...] = ()  # of CHORDS: each symbol, with its column in the words
    words: str = ""  # of CHORDS: what is sung to them
    remark: str = ""  # of CHORDS: the other words on its line
    is_chorus: bool = False  # of a LABEL: ChordPro says so, whatever it is called
    is_comment: bool = False  # of a LABEL: many sheets name their sections so, and others only remark


BEGINS, ENDS, REFERS = "begins", "ends", "refers"  # the `name` of a label or a blank that ChordPro says more of

_NAMES = "title|key|tempo|bpm|time|meter|composer|artist|style|feel|capo|tuning|flow|titel|tonart|takt"
_HEADER = re.compile(rf"({_NAMES})\s*[:=]\s*(.*)", re.IGNORECASE)
_NEXT_HEADER = re.compile(rf"[\s,;|·•/-]+(?=(?:{_NAMES})\s*[:=])", re.IGNORECASE)
_KEY_WORD = re.compile(
    r"(?im)^ {0,9}(?:tom|tono|ton|tonalit[éeà]|tonalidad|toonsoort|tonacja) ?: {0,9}\n? {0,9}(?=\S{1,5}(?: \(.*)? *$)"
)
_CAPO = re.compile(
    r"(?i)\W*(?:[ck]apo(?:t?r?aste|dastre|tasto)?|cejilla)(?: (?:on|at|the|fret|na|en|el|al|sur|la|no|case|im))*"
    r"[ :]+(\d{1,2}|[ivx]{1,4}\b).{0,50}"
)
_SYNONYMS = {"t": "title", "titel": "title", "tonart": "key", "bpm": "tempo", "meter": "time", "takt": "time"}
_SECTIONS = {"soc": "Chorus", "sov": "Verse", "sob": "Bridge"}
_COMMENTS = ("c", "ci", "cb", "comment", "comment_italic", "comment_box", "highlight")
_LABEL = re.compile(r"\[([^\]|\d][^\]|]{0,40}|\d\. ?\w[^\]|]{2,40})\]:?|([^\W\d][^:|\[]{0,40}):(?!\|)")
_SECTION_WORD = re.compile(
    r"(?i)\W*(\d\.? ?)?(intro|verse|pre-? ?chorus|chorus|bridge|outro|solo|interlude|instrumental|ending|tag|vamp"
    r"|refrain|strophe|couplet|pont|rit(?=\.)|ritornello|strofa|refrão|estribillo|coro)( ?\d+)?\W*"
)
_BRACKETED = re.compile(r"\[([^\]\[]{0,40})\]")
_COUNTED = re.compile(
    r"(?i)(?:^|[\s\]:])\s?[(\[]?((?:play |repeat )?(?:[x×] ?\d{1,3}|\d{1,3} ?(?:[x×]|times|mal|fois|volte|ve[zc]es))"
    r"|(?<=\()bis|(?<=chorus )twice)[)\]]?$"
)
_TABLATURE = re.compile(r"[A-Ga-gHh]?[#b]?\s?[|:]?[-\d|hpbrsx/\\~^().* ]*")
_LOOK_ALIKES = str.maketrans("АВСЕН", "ABCEH")  # Cyrillic
_LONE_LOOK_ALIKE = re.compile(r"(?<!\w)[АВСЕН](?![а-яА-ЯёЁ])")
_LONGEST_LINE = 2000  # characters; longer ones are only read as bars


def read_lines(text: str, first: int = 1) -> list[Line]:
    numbered = [*plain_lines(_KEY_WORD.sub(_key_header, _visible(text)), first)]
    raws = in_letters([_without_comment(raw) for _, raw in numbered])
    lines = list[Line]()
    for (number, _), raw in zip(numbered, raws, strict=True):
        if directive := DIRECTIVE.fullmatch(raw.strip()):
            lines += _directive(number, directive[1].lower(), directive[3].strip())
        else:
            lines += _line(number, _in_latin(raw))
    is_preamble = preamble(raws)
    music = [line for line in lines if line.kind in (Kind.CHORDS, Kind.BARS)]
    about = {number for (number, _), is_so in zip(numbered, is_preamble, strict=True) if is_so}
    about = about if any(line.number not in about for line in music) else set()
    return _in_context([line for line in lines if line.number not in about or line.kind is Kind.HEADER])


def _key_header(found: re.Match[str]) -> str:
    """The key may stand on the next line, which keeps its number."""
    return "\n" * found[0].count("\n") + "Key: "


def _visible(text: str) -> str:
    """Without what a web page leaves in copied text: spaces of no width, and of other widths."""
    text = re.sub(r"[\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff\ufe0f\xad\0\x1a]", "", text)
    text = re.sub(r"(?<![^\0-\x7f])[\u200c\u200d]+", "", re.sub(r"\r\n?", "\n", text))  # some alphabets need those
    return re.sub(r"[\xa0\u2000-\u200a\u202f\u205f\u3000]", " ", text)


def _without_comment(raw: str) -> str:
    """A # begins one at the start of a line, or after chords. Among words it is a word."""
    raw = re.sub(r"\[/?tab\]", "", re.sub(r"\[ch\]([^\[]*)\[/ch\]", r"\1", raw)).expandtabs()
    if found := re.search(r"(^|\s)(#|//\s+[^\s/|])", raw):
        before = raw[: found.start()]
        is_plain = "[" not in before and "{" not in before and len(before) < _LONGEST_LINE
        if (
            not before.strip()
            or "|" in before
            or before.rstrip().endswith("}")
            or (is_plain and (_chord_line(0, before) or _HEADER.match(before)))
        ):
            raw = before
    return raw.rstrip()


def _in_latin(raw: str) -> str:
    """Chords are often typed with the Cyrillic letters that look the same. Among Cyrillic words, those are words."""

    def latin(piece: re.Match[str]) -> str:
        changed = _LONE_LOOK_ALIKE.sub(lambda letter: letter[0].translate(_LOOK_ALIKES), piece[0])
        return piece[0] if re.search("[а-яА-ЯёЁ]", changed) else changed

    return _BRACKETED.sub(latin, raw) if "[" in raw else re.sub("[^:]+", latin, raw)


def _directive(number: int, name: str, value: str) -> Iterator[Line]:
    if name in _COMMENTS and (found := _CAPO.fullmatch(value)):
        yield Line(number, Kind.HEADER, found[1], "capo")
    elif name in _COMMENTS:
        yield from (line._replace(is_comment=True) for line in _label(number, value.rstrip(":")))
    elif name in ("sog", "start_of_grid", "start_of_textblock"):
        yield from _label(number, value) if value and "=" not in value else ()
    elif name in _SECTIONS or name.startswith("start_of_"):
        usual = _SECTIONS.get(name) or name.removeprefix("start_of_").title()
        yield from (line._replace(name=BEGINS, is_chorus=usual == "Chorus") for line in _label(number, value or usual))
    elif name == "chorus":
        text, times = _without_count(value)
        yield Line(number, Kind.LABEL, text or "Chorus", REFERS, times)
    elif name in ("eoc", "eov", "eob", "eot", "eog") or name.startswith("end_of_"):
        yield Line(number, Kind.BLANK, name="" if re.search("eo[tg]|tab|abc|ly$|svg|grid|textblock", name) else ENDS)
    else:
        yield Line(number, Kind.HEADER, value, _SYNONYMS.get(name, name))


def _label(number: int, text: str) -> Iterator[Line]:
    name, times = _without_count(text)
    kind = Kind.SIGN if read_jump(name) or read_sign(name) else Kind.LABEL if name else Kind.WORDS
    yield Line(number, kind, name, times=times)


def _without_count(text: str) -> tuple[str, int]:
    found = _COUNTED.search(text)
    return (text[: found.start() + found[0].startswith("]")].rstrip(), read_count(found[1])) if found else (text, 0)


def _line(number: int, raw: str) -> Iterator[Line]:
    text = raw.strip()
    if not text:
        yield Line(number, Kind.BLANK)
    elif _HEADER.fullmatch(text):
        for header in filter(None, map(_HEADER.fullmatch, _NEXT_HEADER.split(text[:_LONGEST_LINE]))):
            yield Line(number, Kind.HEADER, header[2], _SYNONYMS.get(header[1].lower(), header[1].lower()))
    elif found := _CAPO.fullmatch(text):
        yield Line(number, Kind.HEADER, found[1], "capo")
    elif len(text) > _LONGEST_LINE:
        yield Line(number, Kind.BARS if "|" in text else Kind.WORDS, text)
    elif re.search(r"--\d|\d--|-{6}", text) and _TABLATURE.fullmatch(text):
        return
    elif found := re.fullmatch(r"\[(\|.*\|)\]", text):
        yield from _content(number, found[1])
    elif (found := _LABEL.match(text)) and not _opens_chordpro(found, text):
        rest, times = _without_count(text[found.end() :].strip())
        name = (found[1] or found[2]).strip()
        yield from _label(number, f"{name} x{times}" if times and not rest else name)
        if rest:
            yield from _content(number, text[found.end() :])
    else:
        yield from _content(number, raw)


def _opens_chordpro(label: re.Match[str], text: str) -> bool:
    """[A] is a label before bars, and a chord before words or another chord. Alone, its neighbours decide."""
    rest = text[label.end() :]
    if label[1] and " " in label[1] and all(is_symbol(word) and word[0].isupper() for word in label[1].split()):
        return True
    if not label[1] or not is_symbol(label[1]) or label[0].endswith(":"):
        return False
    return bool(_BRACKETED.search(rest)) or not ("|" in rest or _chord_line(0, _without_count(rest)[0]))


def _content(number: int, raw: str) -> Iterator[Line]:
    text, times = _without_count(raw)
    if any((inside.split() and all(map(is_symbol, inside.split()))) for inside in _BRACKETED.findall(text)):
        yield _chordpro(number, text.strip())._replace(times=times)
    elif "|" in raw and not _is_sung(raw):
        yield Line(number, Kind.BARS, raw.strip())
    elif (line := _chord_line(number, text)) and not line.remark:
        yield line._replace(times=times)
    elif _is_sign(text.strip()):
        yield Line(number, Kind.SIGN, text.strip())
    elif (split := _before_sign(text)) and (before := _chord_line(number, text[:split])):
        yield from (before, Line(number, Kind.SIGN, text[split:]))
    elif line:
        yield line._replace(times=times)
    else:
        yield Line(number, Kind.WORDS, text, times=times)


def _is_sung(text: str) -> bool:
    """Some mark the bars or the slides in a line of words."""
    words = re.findall(r"[^\W\d_][^\s|]*", text)
    is_sign = any(read_jump(piece) or read_sign(piece) for piece in text.split("|"))
    return (
        len(words) > 2
        and not is_sign
        and sum(is_symbol(word) and word[0].isupper() for word in words) < len(words) / 3
        and not all(map(is_symbol, words))
    )


def _is_sign(text: str) -> bool:
    """Lyrics may say "from the top", or name Washington, D.C., so a jump must begin its line."""
    words = text.split()
    is_jump = read_jump(" ".join(words[:3])) and read_jump(text) and not read_jump(" ".join(words[1:3]))
    return bool(is_jump or (read_sign(text) and len(words) <= 4 and not is_symbol(words[0])))


def _before_sign(text: str) -> int:
    return next((word.start() for word in re.finditer(r"\S+", text) if _is_sign(text[word.start() :])), 0)


def _chordpro(number: int, text: str) -> Line:
    chords, words = [], ""
    for n, piece in enumerate(_BRACKETED.split(text)):
        if n % 2 == 0:
            words += piece
        elif not piece.startswith("*") and piece not in ("|", "%"):
            chords += [(len(words), symbol) for _, symbol in symbols_in(piece)]
    if "|" in words and not re.search(r"[^\W\dx]", words):
        return Line(number, Kind.BARS, _BRACKETED.sub(r" \1 ", text))
    return Line(number, Kind.CHORDS, text, chords=tuple(chords), words=words.rstrip())


def _chord_line(number: int, text: str) -> Line | None:
    found = chord_line(text)
    return found and Line(number, Kind.CHORDS, text.strip(), chords=found.chords, remark=found.remark)


def _in_context(lines: Sequence[Line]) -> list[Line]:
    """Give chords the words under them, and find the labels that have no brackets."""
    result: list[Line] = []
    filled = [n for n, line in enumerate(lines) if line.kind is not Kind.BLANK]
    following, later = dict[int, Line](), Line(0, Kind.BLANK)
    for n in reversed(filled):  # a remark or a segno may stand between a label and its bars
        following[n] = later
        later = (
            later if lines[n].is_comment or (lines[n].kind is Kind.SIGN and not read_jump(lines[n].text)) else lines[n]
        )
    is_song = any(
        line.words or (line.kind is Kind.CHORDS and after.kind is Kind.WORDS and len(after.text.split()) > 2)
        for line, after in pairwise([*lines, Line(0, Kind.BLANK)])
    )
    next_letter = "A"
    for n, line in enumerate(lines):
        after = following.get(n, Line(0, Kind.BLANK)).kind
        before = result[-1] if result else Line(0, Kind.BLANK)
        letter = re.fullmatch(r"([A-H])['12]?|\[([A-H])['\d]?\]", line.text) if line.kind is Kind.CHORDS else None
        if letter and _is_section_letter(letter, next_letter, after, is_song):
            line = Line(line.number, Kind.LABEL, line.text.strip("[]"), times=line.times)
            next_letter = max(next_letter, chr(ord(line.text[0]) + 1))
        elif line.kind is Kind.WORDS and line.text.strip():
            is_short = len(line.text.split()) <= 2 and re.search(r"\w", line.text)
            is_sung = before.kind is Kind.CHORDS and not before.words and (is_song or after is not Kind.BARS)
            if n == filled[0] and len(line.text.strip()) > 2 and not _SECTION_WORD.fullmatch(line.text):
                line = Line(line.number, Kind.HEADER, line.text.strip(), "title")
            elif _SECTION_WORD.fullmatch(line.text) or (
                is_short and not is_sung and (after is Kind.BARS or not is_song)
            ):
                line = line._replace(kind=Kind.LABEL, text=line.text.strip(" ()"))
            elif is_sung:
                line = result.pop()._replace(words=line.text, times=before.times or line.times)
        result.append(line)
    return result


def _is_section_letter(letter: re.Match[str], next_letter: str, after: Kind, is_song: bool) -> bool:
    """Sections are lettered in order, so a lone G is a chord where a lone A may not be."""
    in_order = (letter[1] or letter[2]) <= next_letter
    if letter[2]:
        return after is Kind.BARS or (after is Kind.CHORDS and (in_order or not is_song))
    return in_order and (after is Kind.BARS or (after is Kind.CHORDS and not is_song))
