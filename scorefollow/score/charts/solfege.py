"""Chords that are named Do, Re and Mi, as in Italy, France and Spain."""

import re

from scorefollow.score.chords import parse_chord

_LETTERS = {
    "do": "C",
    "dó": "C",
    "re": "D",
    "ré": "D",
    "mi": "E",
    "fa": "F",
    "fá": "F",
    "sol": "G",
    "la": "A",
    "lá": "A",
}
_LETTERS |= {"si": "B"}
_NAME = re.compile(rf"(?i)(?:^|(?<=[/(]))({'|'.join(_LETTERS)})")
_WORD = re.compile(r"[^\s|\[\]:{}]+")


def in_letters(lines: list[str]) -> list[str]:
    """If more of the sheet's chords have those names than letters. Each chord stays in its column."""
    chords = [_chords(line) for line in lines]
    named = [word[0] for own in chords for word in own if _converted(word[0])]
    lettered = sum(not _converted(word[0]) for own in chords for word in own)
    if len(named) <= lettered or len({_converted(word)[0] for word in named}) < 2:
        return lines
    result = []
    for line, own in zip(lines, chords, strict=True):
        for word in reversed(own):
            chord = _converted(word[0]) or word[0]
            is_bracketed = line[word.end() : word.end() + 1] == "]"
            line = line[: word.start()] + (chord if is_bracketed else chord.ljust(len(word[0]))) + line[word.end() :]
        result.append(re.sub(r"(?i)(?<=key:)\s*([^\s}]+)", lambda key: f" {_converted(key[1]) or key[1]}", line))
    return result


def _converted(word: str) -> str:
    """Empty if it is no such chord."""
    chord = _NAME.sub(lambda name: _LETTERS.get(name[1].lower(), "?"), word)
    return chord if _NAME.match(word.lstrip("(")) and word.lstrip("(")[0].isupper() and parse_chord(chord) else ""


def _chords(line: str) -> list[re.Match[str]]:
    """Those in brackets, or those of a line that is mostly chords. One that is sung to "La La La" is not."""
    words = [*_WORD.finditer(line[:500])]
    chords = [word for word in words if _converted(word[0]) or (word[0][0].isupper() and parse_chord(word[0]))]
    if bracketed := [word for word in chords if line[word.start() - 1 : word.end() + 1] == f"[{word[0]}]"]:
        return bracketed
    others = [
        word
        for word in words
        if word not in chords
        and re.search(r"[^\W\dx]", word[0])
        and line[word.end() : word.end() + 1] not in (":", "]")
    ]
    is_sung = (
        len(chords) > 2
        and len({word[0].lower() for word in chords}) == 1
        and "  " not in line.strip()
        and "|" not in line
    )
    is_spaced = "  " in line.strip() and len(chords) > 1
    return chords if not is_sung and len(others) <= (len(chords) if is_spaced else 0) else []
