"""What ChordPro 6 settles before a song is read: its songs, selectors, escapes, markup and grids (chordpro.org)."""

import html
import re
from collections.abc import Iterator

from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.chords import parse_chord
from scorefollow.score.form.signs import read_count, read_jump, read_sign
from scorefollow.score.songs import told_apart

DIRECTIVE = re.compile(r"\{\s*(\w+)(?:-(!?[\w-]+!?))?\s*:?\s*([^}]*)\}")
_INSTRUMENT = "guitar"  # as in ChordPro's own program, where none is chosen
_SHORT = {"sot": "tab", "sog": "grid", "soc": "chorus", "sov": "verse", "sob": "bridge"}
_PICTURES = ("tab", "abc", "ly", "svg", "strum")
_TAGS = "b|i|u|s|tt|big|small|sub|sup|span|sym|strut|img"
_MARKUP = re.compile(rf"</?(?:{_TAGS})(?:\s[^<>]{{0,200}})?/?>")
_INLINE = re.compile(
    r"(?i)(\{\s*(?:[se]o[ctvbg]|c[ib]?|comment\w*|(?:start|end)_of_\w+|t|st|title|key|tempo|time|capo|transpose)\b"
    r"[^{}]*\})"
)
_BARLINE = re.compile(r"(?<!\S)(?::?\|[|.:]?(?:\d>?)?|:\|:)(?!\S)")


def songs_in(text: str) -> dict[str, tuple[int, str]]:
    """By title, each with the number of lines before it. It is empty unless there are several."""
    limits.check(len(text), limits.PLAYLIST_CHARACTERS, "characters")
    songs, line = [], 0
    for song in re.split(r"(?im)^[ \t]*\{\s*(?:new_song|ns)\b[^}\n]*\}", text):
        songs += [(line, song)] * bool(re.search(r"[\[|]|^[ \t]*[A-G]", song, re.MULTILINE))
        line += song.count("\n")
    limits.check(len(songs), limits.SONGS, "songs")
    if len(songs) < 2:
        return {}
    found = (re.search(r"(?i)\{\s*(?:t|title|meta:?\s+title)[\s:]([^}]*)\}", song) for _, song in songs)
    titles = [printable(_MARKUP.sub("", title[1])) if title else f"Song {n}" for n, title in enumerate(found, 1)]
    titles = told_apart(titles, [str(n + 1) for n in range(len(titles))])
    return dict(zip(titles, songs, strict=True))


def plain_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Numbered lines, with each directive on one of its own and without a selector, and grids as plain bars."""
    is_chordpro = bool(DIRECTIVE.search(text) or re.search(r"\[[A-G][^\]\s]{0,8}\]\w", text))
    skipped, in_grid, waiting = "", False, ""
    for number, line in enumerate(text.splitlines(), first):
        line, waiting = waiting + line.lstrip() if waiting else line, ""
        if is_chordpro and line.endswith("\\") and len(line) < 2000:
            waiting = line[:-1]
            continue
        line = _unescaped(line) if is_chordpro else line
        for piece in _pieces(line):
            if not (found := DIRECTIVE.fullmatch(piece.strip())):
                yield from ((number, row) for row in (() if skipped else _grid_line(piece) if in_grid else [piece]))
                continue
            name, value = found[1].lower(), found[3].strip()
            begun = name.removeprefix("start_of_") if name.startswith("start_of_") else _SHORT.get(name, "")
            ended = (
                name.removeprefix("end_of_")
                if name.startswith("end_of_")
                else _SHORT.get(f"s{name[1:]}", "") * (name[0] == "e")
            )
            if skipped:
                skipped *= ended != skipped and not begun
            if skipped or not _is_selected(found[2]) or begun in _PICTURES:
                skipped = skipped or begun
                continue
            in_grid = begun == "grid" or (in_grid and not (ended or begun))
            if name == "meta":
                name, _, value = value.partition(" ")
            yield number, f"{{{name}: {_grid_label(value) if begun == 'grid' else _label(value)}}}"


def _unescaped(line: str) -> str:
    line = re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)), line)
    line = re.sub(r"%\{[^{}]*\}", "", line)  # the program's substitutions
    return re.sub(r"&(lt|gt|amp);", lambda found: html.unescape(found[0]), _MARKUP.sub("", line))


def _pieces(line: str) -> list[str]:
    """Some programs allow a directive beside others, or beside words."""
    pieces = _INLINE.split(line) if "{" in line and not line.lstrip().startswith("#") else [line]
    return [piece for piece in pieces if piece.strip()] or [""]


def _is_selected(selector: str | None) -> bool:
    return not selector or (selector.strip("!").lower() == _INSTRUMENT) != ("!" in selector)


def _label(value: str) -> str:
    found = re.search(r"""\blabel=(["'])(.*?)\1""", value)
    return found[2] if found else value


def _grid_label(value: str) -> str:
    """Without the grid's shape."""
    return _label(value) if "label=" in value else re.sub(r"""\w+=["'][^"']*["']|^[\dx+]+""", "", value).strip()


def _grid_line(line: str) -> Iterator[str]:
    """What stands before the first barline is a label, and what follows the last is a remark. A strum is left out."""
    bars = [*_BARLINE.finditer(line)]
    if re.match(r"[^|]*\|[|:]?[sS]\s", line):
        return
    if not bars:
        yield line if "|" in line or not line.strip() else f"{{c: {line.strip()}}}"
        return
    left, right = line[: bars[0].start()].strip(), line[bars[-1].end() :].strip()
    is_music = [all(parse_chord(word) or word in "./%" for word in side.split()) for side in (left, right)]
    is_music[0] &= not re.fullmatch(r"[A-D]\d?", left) or bars[0][0] == ":|"
    is_music[1] |= bool(read_count(right) or read_jump(right) or read_sign(right))
    if not is_music[0]:
        yield f"{{c: {left}}}"
    body = line[0 if is_music[0] else bars[0].start() : None if is_music[1] else bars[-1].end()]
    yield re.sub(r"\|(\d)>?", r"|\1. ", re.sub(r"\|\.(?!\S)", "||", body))
    if not is_music[1]:
        yield f"{{c: {right}}}"
