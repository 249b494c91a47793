"""What MusicXML's directions, barlines and harmonies say about a bar."""

import re
from xml.etree.ElementTree import Element

from scorefollow.score import limits
from scorefollow.score.chords import DEGREES, KINDS, chord_from
from scorefollow.score.musicxml.values import integers, number, pitch_class, words
from scorefollow.score.score import Chord, Marker
from scorefollow.score.written import WrittenBar

_VELOCITIES = {"ppp": 24, "pp": 36, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112, "fff": 124}
_UNITS = {"whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25, "32nd": 0.125}
_TEMPO_WORDS = {
    "grave": 40, "largo": 50, "lento": 52, "larghetto": 60, "adagio": 64, "slow": 66, "slowly": 66, "andante": 84,
    "andantino": 90, "moderato": 104, "moderately": 104, "allegretto": 112, "allegro": 132, "fast": 140,
    "vivace": 152, "presto": 176, "prestissimo": 200,
}  # fmt: skip
_SOUND_SIGNS = {
    "segno": "segno",
    "coda": "coda",
    "tocoda": "to coda",
    "fine": "fine",
    "dacapo": "D.C.",
    "dalsegno": "D.S.",
}
_WORD_SIGNS = {
    "D.C.": r"d\.? ?c\b|da capo", "D.S.": r"d\.? ?s\b|dal segno", "fine": r"fine\W*$", "to coda": r"(to|al) coda",
    "coda": r"coda\W*$",
}  # fmt: skip
_MOST_PASSES = 100


def word_signs(text: str) -> set[str]:
    return {sign for sign, pattern in _WORD_SIGNS.items() if re.match(pattern, text.strip(" (").lower())}


def read_direction(element: Element, bar: WrittenBar, place: float) -> int | None:
    """Take a `direction` or a `sound`, and return the velocity that it sets, if any."""
    sound = next(element.iter("sound"), Element("sound"))
    text = " ".join(words(found, ".") for found in element.iter("words"))
    exact = number(sound.get("tempo")) or _metronome(element)
    if 5 <= exact <= 1000:
        bar.tempos[place] = exact
    elif named := _TEMPO_WORDS.get(text.lower().replace(",", " ").replace(".", " ").partition(" ")[0]):
        bar.tempos.setdefault(place, named)
    bar.markers += [Marker(place, label) for found in element.iter("rehearsal") if (label := words(found, "."))]
    signs = {sign for key, sign in _SOUND_SIGNS.items() if sound.get(key, "no") != "no"}
    bar.signs |= signs or word_signs(text) or _symbols(element)
    if "dynamics" in sound.attrib:
        return min(max(round(0.9 * number(sound.get("dynamics"), 89)), 1), 127)
    return next(
        (_VELOCITIES[mark.tag] for d in element.iter("dynamics") for mark in d if mark.tag in _VELOCITIES), None
    )


def _symbols(element: Element) -> set[str]:
    return {sign for sign in ("segno", "coda") if next(element.iter(sign), None) is not None}


def _metronome(element: Element) -> float:
    for mark in element.iter("metronome"):
        if counts := re.findall(r"\d+(?:\.\d+)?", words(mark, "per-minute")):
            dotted = 2 - 0.5 ** len(mark.findall("beat-unit-dot"))
            return number(counts[0]) * _UNITS.get(words(mark, "beat-unit"), 1) * dotted
    return 0.0


def read_barline(element: Element, bar: WrittenBar, place: float) -> None:
    for repeat in element.iterfind("repeat"):
        if repeat.get("direction") == "forward":
            bar.opens_repeat = True
        else:
            bar.repeat_times = int(min(max(number(repeat.get("times"), 2), 1), limits.BARS + 1))
    for ending in element.iterfind("ending"):
        if ending.get("type") == "start":
            label = ending.get("number", "").strip() or ending.text or ""
            passes = integers(label)
            passes = list(range(passes[0], passes[-1] + 1)) if "-" in label and passes else passes
            bar.ending |= frozenset(passes[:_MOST_PASSES])
        else:
            bar.closes_ending = True
    if element.get("location", "right") == "right":
        bar.double_bar |= words(element, "bar-style") in ("light-light", "light-heavy")
    bar.signs |= _symbols(element)
    if element.find("fermata") is not None:
        bar.fermatas.append(place)


def read_harmony(element: Element, place: float, transposition: int) -> Chord | None:
    root, kind = pitch_class(element, "root/root-step", "root/root-alter"), words(element, "kind")
    if kind == "none":
        return Chord(place, "N.C.")
    if root is None:
        return None
    suffix, intervals = KINDS.get(kind, KINDS["major"])
    tones = set(intervals)
    for degree in element.iterfind("degree"):
        value, alter = int(number(degree.findtext("degree-value"))), round(number(degree.findtext("degree-alter")))
        if value in DEGREES:
            action = words(degree, "degree-type")
            tones -= {DEGREES[value]} if action != "add" else set()
            if action != "subtract":
                tones.add(DEGREES[value] + alter)
                suffix += f"{'#' if alter > 0 else 'b' if alter else 'add'}{value}"
    bass = pitch_class(element, "bass/bass-step", "bass/bass-alter")
    text = _spelt(element, "root") + suffix + ("" if bass is None else "/" + _spelt(element, "bass"))
    return chord_from(place, text, root + transposition, tones, None if bass is None else bass + transposition)


def _spelt(element: Element, tag: str) -> str:
    alter = min(max(round(number(element.findtext(f"{tag}/{tag}-alter"))), -2), 2)
    return words(element, f"{tag}/{tag}-step").upper() + "#" * alter + "b" * -alter
