"""What a tempo marking says, in Italian, German, French or English, or as a metronome mark typed as text."""

import re
from enum import Enum
from typing import NamedTuple

from scorefollow.score.form.signs import plain, read_jump

# Beats a minute, in the middle of each word's usual range
_WORDS = {
    40: "grave|adagissimo|larghissimo|lentissimo",
    50: "largo",
    52: "lento|lent|lentement",
    60: "larghetto|breit|getragen|broadly",
    64: "adagio|langsam",
    66: "slow|slowly|ballad",
    72: "adagietto",
    84: "andante|gehend|allant|walking",
    90: "andantino",
    104: "moderato|moderately|moderate|medium|massig|gemassigt|modere|moderement",
    112: "allegretto|bewegt|munter|anime|brightly",
    132: "allegro|allo|lebhaft|lively|brisk|briskly|gai|gaiement",
    140: "fast|quick|quickly|schnell|rasch|geschwind|vite|rapide",
    152: "vivace|vivo|vif|vivement",
    176: "presto|vivacissimo",
    200: "prestissimo",
}
# These give a tempo only where nothing else does
_HINTS = {
    66: "sarabanda|sarabande|siciliano|siciliana|ruhig|calme",
    84: "maestoso",
    112: "marcia|march|marsch|gavotte|gavotta|minuet|minuetto|menuet|menuetto|menuett",
    150: "valse|waltz|walzer|valzer|scherzo",
}
_MODERATE = 104
_LONGEST_WORDS = 12
_MORE = re.compile(r"\b(molto|assai|sehr|tres|very|con brio|con fuoco)\b")
_LESS = re.compile(
    r"\b(non (troppo|tanto|molto)|poco|nicht (zu|so)|etwas|ziemlich|pas trop|assez|peu|not too|rather)\b"
)
_NEGATED = re.compile(r"\b(nicht|not|pas|non)( zu| so| too| trop| troppo| tanto)? $")
_TECHNIQUE = re.compile(r"\b(bows?|vib\w*|arp\w*|trill\w*|gliss\w*|trem\w*|roll|strum|mute|mallets?|attacca|segue)\b")
_UNITS = {
    "\U0001d15d|semibreve": 4.0,
    "\U0001d161|semiquaver": 0.25,
    "\U0001d15e|\U0001d157\U0001d165|half|minim|halbe|blanche|h": 2.0,
    "♪|\U0001d160|\U0001d158\U0001d165\U0001d16e|eighth|quaver|achtel|croche|e": 0.5,
    "♩|\U0001d15f|\U0001d158\U0001d165|quarter|crotchet|viertel|noire|q": 1.0,
}
_PLAIN_SIGNS = {4.0: "\U0001d15d", 2.0: "\U0001d15e", 1.0: "♩", 0.5: "♪", 0.25: "\U0001d161"}
NOTE_SIGNS = _PLAIN_SIGNS | {1.5 * quarters: f"{sign}." for quarters, sign in _PLAIN_SIGNS.items()}
_UNIT = "|".join(_UNITS)
_EQUATION = re.compile(rf"(?<![a-z])({_UNIT}) ?([.·]?) ?= ?({_UNIT}) ?([.·]?)(?![a-z]| ?[=\d♩♪])")
_FIGURE = r"(?P<low>\d{2,3}(?:[.,]\d+)?)(?:\s*[-–~]\s*(?P<high>\d{2,3}))?(?!\d)"
_METRONOME = re.compile(
    rf"(?:(?P<dotted>dotted[ -])?(?<![a-z])(?P<unit>{_UNIT})(?:[ -]note)?\s*(?P<dot>[.·])?\s*)?"
    rf"(?:[=≈]|\bm\.? ?m\.(?= ?\d)|\b(?:bpm|tempo):?(?= ?\d))\s*(?:ca?\.?|circa|approx\.?|about|env\.?|~)?\s*{_FIGURE}"
)
_BPM = re.compile(rf"{_FIGURE}\s*bpm\b")


class Change(Enum):
    """A marking that refers to another tempo."""

    FIRST = (
        r"\btempo (i|1|primo|1mo|imo|io|1o)\b|\b(primo|1er|premier|first|erstes|1\.) (tempo|mouv|zeitmass)|come prima"
    )
    RESUME = r"\ba ?tempo\b(?! di)|\bin tempo\b(?! di)|\bim (tempo|zeitmass|takt)$|\bau mouv|\bin time\b"
    DOUBLE = r"doppio movimento|doppelt so schnell|twice as fast"
    SLOWING = r"\b(rit|ritard\w*|riten\w*|rall\w*|allarg\w*|slentando|calando|cedez|ralenti\w*|retenu|slowing|zuruckhalt\w*)\b|langsamer werden|slow down"  # noqa: E501
    QUICKENING = r"\b(accel\w*|string(endo|\.)|affrett\w*|pressez|en pressant|en animant|speed up)|schneller werden"
    SLOWER = r"\bmeno (mosso|moto|allegro|vivo|presto)|\bpiu (lento|adagio|largo|tranquillo)|langsamer|plus lent|moins vi|slower"  # noqa: E501
    FASTER = r"\bpiu (mosso|moto|allegro|vivo|presto|animato)|\bmeno (lento|adagio)|schneller|bewegter|lebhafter|plus (vi|anime)|moins lent|faster"  # noqa: E501


class Metronome(NamedTuple):
    beats: float  # a minute
    unit: float  # the beat in quarters, or 0 if it is not said


def read_metronome(text: str) -> Metronome | None:
    """Such as "♩. = c. 60", "q = 116-120" or "90 bpm"."""
    text = text.lower()
    found = _METRONOME.search(text) or _BPM.search(text)
    if not found:
        return None
    said, low = found.groupdict(), float(found["low"].replace(",", "."))
    unit = next((value for names, value in _UNITS.items() if said.get("unit") in names.split("|")), 0.0)
    beats = (low + float(found["high"])) / 2 if found["high"] else low
    return (
        Metronome(beats, unit * (1.5 if said.get("dot") or said.get("dotted") else 1)) if 20 <= beats <= 500 else None
    )


def read_equation(text: str) -> float:
    """By how much such as "♩ = ♩." changes the quarters a minute, or 0. The old beat is on the left."""
    if not (found := _EQUATION.search(text.lower())) or re.search(r"(?i)swing|shuffle|[♩♪♫] ?[♩♪]|♫", text):
        return 0.0
    old, new = (next(v for names, v in _UNITS.items() if found[n] in names.split("|")) for n in (1, 3))
    return new * (1.5 if found[4] else 1) / (old * (1.5 if found[2] else 1))


def read_change(text: str) -> Change | None:
    text = _instruction(text)
    if re.search(r"\b(senza|non|sans|ohne|no|nicht|without) (rit|rall|ralent|accel|langsamer|schneller)", text):
        return None
    return next((change for change in Change if re.search(change.value, text)), None)


def read_word(text: str, *, hints: bool = False) -> float:
    """Beats a minute, or 0. Several words, as in "Allegro moderato", meet halfway."""
    text = _instruction(text)
    for table in (_WORDS, _HINTS) if hints else (_WORDS,):
        found = [
            _MODERATE if _NEGATED.search(text[: word.start()]) else beats
            for beats, names in table.items()
            for word in re.finditer(rf"\b({names})\b", text)
            if word[0] != "fast" or not re.match(r" (zu|ohne|wie|un\w+|nicht)\b", text[word.end() :])  # German: almost
        ]
        if found:
            beats = sum(found) / len(found)
            # How far from moderate: a quarter less for "non troppo", and a tenth more for "molto".
            return round(
                _MODERATE * (beats / _MODERATE) ** (0.75 if _LESS.search(text) else 1.1 if _MORE.search(text) else 1)
            )
    return 0.0


def names_tempo(text: str) -> bool:
    """Whether it sets a tempo afresh."""
    return bool(read_metronome(text) or (read_word(text) and not read_change(text)))


def _instruction(text: str) -> str:
    """Nothing for a verse, a footnote, a way of playing, or "Allegro da capo"."""
    text = plain(text)
    return "" if len(text.split()) > _LONGEST_WORDS or _TECHNIQUE.search(text) or read_jump(text) else text
