"""Chords that are named Do, Re and Mi, as in Italy, France and Spain."""

import re

from scorefollow.score.chords import parse_chord

_LETTERS = dict(zip("do dó re ré mi fa fá sol la lá si".split(), "CCDDEFFGAAB", strict=True))  # noqa: SIM905
_NAMES = "|".join(_LETTERS)
_NAME = re.compile(rf"(?i)(?:^|(?<=[/(]))({_NAMES})")
_WORD = re.compile(rf"(?i:{_NAMES})[#b]? (?:m7?|7|-)(?!\S)|[^\s|\[\]:{{}}]+")  # "Mi m" is one


def in_letters(lines: list[str]) -> list[str]:
    """If more of the sheet's chords have those names than letters. Each chord stays in its column."""
    chords = [_chords(line) for line in lines]
    named = [chord for own in chords for word in own if (chord := _converted(word[0]))]
    if 2 * len(named) <= sum(map(len, chords)) or len({chord[0] for chord in named if chord[0].isupper()}) < 2:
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
    """Empty if it is no such chord. A small name is a minor chord, and 7+ is a major seventh."""
    chord = _NAME.sub(lambda name: _LETTERS.get(name[1].lower(), "?"), word.replace(" ", "")).replace("7+", "maj7")
    if not (_NAME.match(word.lstrip("(")) and parse_chord(chord)):
        return ""
    is_small = word[0].islower() and not re.match(r".[#b]?(m(?!aj)|-|dim)", chord)
    return re.sub(r"^.[#b]?", r"\g<0>m", chord) if is_small else chord


def _chords(line: str) -> list[re.Match[str]]:
    """Those in brackets, or those of a line that is mostly chords. One that is sung to "La la la" is not."""
    words = [*_WORD.finditer(line[:500])]
    chords = [word for word in words if _converted(word[0]) or (word[0][0].isupper() and parse_chord(word[0]))]
    if bracketed := [word for word in chords if line[word.start() - 1 : word.end() + 1] == f"[{word[0]}]"]:
        return bracketed
    others = [
        w for w in words if w not in chords and re.search(r"[^\W\dx]", w[0]) and line[w.end() :][:1] not in (":", "]")
    ]
    is_spaced = ("  " in line.strip() or "|" in line) and len(chords) > 1
    are_syllables = all(word[0].lower() in _LETTERS for word in chords) and not is_spaced
    is_sung = are_syllables and (any(w[0].islower() for w in chords) or len({w[0] for w in chords}) < len(chords) - 1)
    capitals = sum(word[0][0].isupper() for word in chords)
    return chords if not is_sung and len(others) <= capitals * is_spaced else []
