"""The signs of form that are given in words: jumps, endings and counts."""

import re
import unicodedata

from scorefollow.score.written import CODA, FINE, SEGNO, TO_CODA, Jump, WrittenBar

MOST_PASSES = 100
_LONGEST_WORDS = 14  # anything longer is a footnote or a verse, not an instruction
MUSIC_FONT = str.maketrans(
    dict(zip("\ue047\ue048\ueca5\ue1d5\ueca7\ue1d7\uecb7\ue1e7", "𝄋𝄌♩♩♪♪..", strict=True))
    | dict.fromkeys("\ueca3\ue1d3", "\U0001d15e")
)  # from SMuFL to Unicode
_GLYPHS = str.maketrans({"𝄋": " segno ", "𝄌": " coda ", "⊕": " coda ", "ß": "ss", "’": "'"})
_DA_CAPO = re.compile(r"\b(m\.? ?)?d\.? ?c\b|\bda ?capo\b|\bvo[mn] (anfang|vorn)|\bfrom the (top|beginning)|au debut")
_DAL_SEGNO = re.compile(r"\bd\.? ?s(\.? ?s)?\b|\bdal\.? ?(segno|s\b)|\bfrom the sign|\bvom zeichen|^al segno|au signe")
_REFUSED = re.compile(r"\b(senza|no|without|ohne|sans) (d\.? ?[cs]\b|da ?capo)")
_WITH_REPEATS = re.compile(r"\b(con|with|take|mit|avec) (\w+ )?(rep|ripet|wiederh)")
_SIGNS = {
    FINE: re.compile(r"(il )?(fine|fin|ende)( (\w+ time|della? \w+))?|(\w+ time|2\.? ?x),? fine"),
    TO_CODA: re.compile(r"(.* )?(to|al|alla|zur|a la) (the )?coda\b.*"),
    CODA: re.compile(r"(coda ?)+(\d|i+)?"),
    SEGNO: re.compile(r"(segno ?)+"),
}
_COUNT = re.compile(
    r"(?:(?:play|repeat|rep\.?) )?(?:[x×] ?(\d{1,6})|(\d{1,6}) ?(?:[x×]|times|mal|fois|volte|ve[zc]es))(?:'?s)?"
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th|x|[ae]\b)|\b(verses?|vs?|times?|volta|mal|fois|and|und|et|endings?)\b")


def plain(text: str) -> str:
    """Lower case, without accents, and with the symbols spelt out."""
    letters = unicodedata.normalize("NFKD", text.lower().translate(_GLYPHS))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def read_jump(text: str) -> Jump | None:
    text = plain(text)
    to_segno = bool(_DAL_SEGNO.search(text))
    if not (to_segno or _DA_CAPO.search(text)) or _REFUSED.search(text) or len(text.split()) > _LONGEST_WORDS:
        return None
    ending = re.search(r"\bal (\d)(?:st|nd|rd|th|\.)? ?end", text)
    until = CODA if "coda" in text else FINE if re.search(r"\b(fine?|ende)\b", text) else ""
    return Jump(to_segno, "", until, int(ending[1]) if ending else 0, bool(_WITH_REPEATS.search(text)))


def read_sign(text: str) -> str:
    """FINE, TO_CODA, CODA or SEGNO; or else nothing."""
    text = plain(text).strip(" ()[].:!*")
    short = len(text.split()) <= _LONGEST_WORDS
    return next((sign for sign, pattern in _SIGNS.items() if short and pattern.fullmatch(text)), "")


def mark(bar: WrittenBar, text: str) -> bool:
    """Give the bar the jump or the sign that the text is, and say whether it is one."""
    if jump := read_jump(text):
        bar.jump = jump._replace(name=bar.jump.name, exact=bar.jump.exact) if bar.jump else jump
    elif sign := read_sign(text):
        bar.signs.setdefault(sign, "")
    return bool(jump or sign)


def read_count(text: str) -> int:
    """How often "x4", "4x" or "play 4 times" has a passage played; 0 for other text."""
    found = _COUNT.fullmatch(re.sub("^(bis|twice)$", "x2", plain(text).strip(" ()[].!")))
    return min(int(found[1] or found[2]), MOST_PASSES) if found else 0


def read_passes(label: str) -> frozenset[int]:
    """The passes that an ending's label names, as in "1, 2" or "1.-3."; none if it says something else."""
    text = re.sub(r"(?<=[\d. ])(to|bis|[–—])", "-", _ORDINAL.sub(" ", plain(label[:200])))
    if not re.fullmatch(r"[\d\s.,;&+/()°-]*", text):
        return frozenset()
    spans = re.findall(r"(\d{1,3})(?:[. ]*-\s*(\d{1,3}))?", text)
    return frozenset(n for a, b in spans for n in range(int(a), int(b or a) + 1) if 0 < n <= MOST_PASSES)
