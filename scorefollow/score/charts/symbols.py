"""Finding the chord symbols in a typed line, among the remarks and signs that people put beside them."""

import re
from typing import NamedTuple

from scorefollow.score.charts.german import in_english
from scorefollow.score.chords import parse_chord

_LIKE_A_CHORD = re.compile(r"[A-Ha-h][oh]|[AE]s|as|es|des|n")  # Go, Do and Ah are words
_ALSO_WORDS = ("A", "E", "Am", "Em")  # in some language
_FILLER = re.compile(r"[-–—>/\\.,()~^*+_←-⇿⬅-⬇]+|-?/[A-Ha-h][#b♯♭]?")  # the second is a passing bass note
_IN_BRACKETS = re.compile(r"(?<!\S)\([^()]*\)")
_REMARK = re.compile(
    r"(?i)\W*(let|it|ring|hold|stop|break|riff|fill|lick|once|one|single|strum\w*|mute[d]?|palm|pause|rit|slow\w*|fade"
    r"|out|pick\w*|arp\w*|tacet|build|softly|quiet\w*|bars?|beats?|each|only|then|and|to|repeat|walk\w*|down|up|bass|\d+)\W*"
)


class ChordLine(NamedTuple):
    chords: tuple[tuple[int, str], ...]  # each symbol, with its column
    remark: str = ""


def is_symbol(text: str) -> bool:
    return bool(parse_chord(text) or parse_chord(in_english(text)))


def symbols_in(text: str) -> list[tuple[int, str]]:
    """Each word with its column, without what only decorates it. Chords that are run together are parted."""
    words = []
    for found in re.finditer(r"\S+", text):
        pieces = [
            (found.start() + p.start(), bare(p[0])) for p in re.finditer(r"[A-H](?:/[A-H]|[^-–>→,~A-H])*", found[0])
        ]
        is_run = len(pieces) > 1 and pieces[0][0] == found.start() and not (found[0].isupper() and found[0].isalpha())
        is_run = is_run and all(is_symbol(piece) and not _LIKE_A_CHORD.fullmatch(piece) for _, piece in pieces)
        words += pieces if is_run and not is_symbol(found[0]) else [(found.start(), bare(found[0]))]
    return [(column, word) for column, word in words if word and not _FILLER.fullmatch(word)]


def bare(symbol: str) -> str:
    """Without the brackets of an optional chord, a footnote's star, a stroke's arrow, or a comma."""
    symbol = re.sub(r"^[(←-⇿⬅-⬇]|[*,!~←-⇿⬅-⬇…]{1,9}$|(?<=\w)(\.{2,9}|/{1,9})$", "", symbol)
    return symbol[:-1] if symbol.count(")") > symbol.count("(") else symbol


def chord_line(text: str) -> ChordLine | None:
    """Remarks are passed over, if they are in brackets, stand apart, or are among the usual ones."""
    text = _IN_BRACKETS.sub(lambda r: r[0] if all(map(is_symbol, r[0][1:-1].split())) else " " * len(r[0]), text)
    tokens = symbols_in(text)
    sure = [token for _, token in tokens if is_symbol(token) and not _LIKE_A_CHORD.fullmatch(token)]
    odd = [token for _, token in tokens if token != "%" and not is_symbol(token)]
    if not (words := [token for token in odd if not re.match(r"[A-H].*[\d#/+]", token)]):
        return ChordLine((*tokens,)) if len(sure) >= len(odd) + (len(sure) < 2) else None
    capitals = [token for token in sure if token[0].isupper()]
    plain = [token for token in capitals if token not in _ALSO_WORDS]
    phrases = [{*phrase.split()} for phrase in re.split(r"\s{2,}", text.strip())]
    is_apart = not any(phrase & {*words} and phrase & {*capitals} for phrase in phrases)
    is_usual = all(map(_REMARK.fullmatch, words)) and bool(plain or len(capitals) > 1 or is_apart)
    is_outnumbered = len(capitals) > len(words) and len({*capitals}) > 1 and bool(plain)
    if capitals and (is_usual or is_outnumbered or (is_apart and len(words) < 4 * len(plain) + len(capitals))):
        return ChordLine(
            tuple(pair for pair in tokens if pair[1] not in words and not pair[1].islower()), " ".join(words)
        )
    return None


def may_be_chords(text: str) -> bool:
    """Of a line that was taken for words."""
    words = text.split()
    chords = {word for word in words if word[0].isupper() and is_symbol(word) and not _LIKE_A_CHORD.fullmatch(word)}
    return len(chords - {"A", "E"}) > 1 and 3 * len(chords) >= len(words)
