"""What MusicXML's directions and barlines say about the form and the tempo, which all parts share."""

import re
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.form import signs
from scorefollow.score.form.movements import starts_afresh
from scorefollow.score.form.tempo_words import NOTE_SIGNS
from scorefollow.score.musicxml.values import number, words
from scorefollow.score.score import Marker
from scorefollow.score.written import CODA, FINE, SEGNO, TO_CODA, Jump, Words, WrittenBar

QUARTERS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25, "32nd": 0.125, "64th": 0.0625}
_SOUND_SIGNS = {"segno": SEGNO, "coda": CODA, "tocoda": TO_CODA, "fine": FINE}
_SYMBOLS = {"metNoteHalfUp": "𝅗𝅥", "metNoteQuarterUp": "♩", "metNote8thUp": "♪", "metAugmentationDot": "."}


def text_of(direction: Element) -> str:
    """Its words, with the symbols among them spelt out."""
    pieces = []
    for child in direction.iterfind("direction-type/*"):
        if child.tag in (SEGNO, CODA):
            pieces.append(child.tag)
        elif child.tag == "metronome":
            pieces.append(_without_number(child))
        elif child.tag in ("words", "symbol"):
            # Music fonts keep their notes in the private use area, which `printable` would blank.
            pieces.append(_SYMBOLS.get(text := child.text or "", text).translate(signs.MUSIC_FONT))
    return printable(" ".join(pieces))


def read_direction(element: Element, bar: WrittenBar, place: float) -> None:
    """Take a `direction` or a `sound`."""
    sound, text = next(element.iter("sound"), Element("sound")), text_of(element)
    printed = _metronome(element)
    tempo = next((tempo for tempo in (number(sound.get("tempo")), printed) if 5 <= tempo <= 1000), 0.0)
    if text or tempo:
        bar.words.append(Words(place, text, tempo, bool(printed)))
    for label in filter(None, (words(found, ".") for found in element.iter("rehearsal"))):
        bar.markers.append(Marker(place, label))
        signs.mark(bar, label)
    stated = {key: name for key in (*_SOUND_SIGNS, "dacapo", "dalsegno") if (name := sound.get(key, "no")) != "no"}
    is_in_words = (not stated or signs.read_jump(text)) and signs.mark(bar, text)
    if not (stated or is_in_words):
        bar.signs = {sign: "" for sign in (SEGNO, CODA) if element.find(f"*/{sign}") is not None} | bar.signs
    bar.signs |= {sign: stated[key] for key, sign in _SOUND_SIGNS.items() if key in stated}
    if "dalsegno" in stated or "dacapo" in stated:
        jump = bar.jump or Jump(to_segno=False)
        bar.jump = jump._replace(to_segno="dalsegno" in stated, name=stated.get("dalsegno", ""), exact=True)
    bar.opens_repeat |= sound.get("forward-repeat") == "yes"


def _metronome(element: Element) -> float:
    for mark in element.iter("metronome"):
        if counts := [number(count) for count in re.findall(r"\d+(?:[.,]\d+)?", words(mark, "per-minute"))[:2]]:
            return sum(counts) / len(counts) * next(iter(_beats(mark)), 1)
    return 0.0


def _beats(mark: Element) -> list[float]:
    """The notes of a metronome mark, in quarters. Those on one side of its equals sign count as one."""
    beats: list[float] = []
    begins, dot = True, 0.0
    for found in mark.iter():
        if found.tag in ("beat-unit", "metronome-type"):
            beats += [0.0] * begins
            dot, begins = QUARTERS.get(words(found, "."), 1), found.tag == "beat-unit"
            beats[-1] += dot
        elif found.tag in ("beat-unit-dot", "metronome-dot") and beats:
            beats[-1] += (dot := dot / 2)
        elif found.tag in ("beat-unit-tied", "metronome-relation"):
            begins = found.tag == "metronome-relation" or not beats
    return beats


def _without_number(mark: Element) -> str:
    """As text, since its number may stand in another direction. A swing sign has several notes on a side."""
    if re.search(r"\d", words(mark, "per-minute")) or len(mark.findall("metronome-note")) > 2:
        return ""
    notes = [NOTE_SIGNS.get(beat, "?") for beat in _beats(mark)]
    return " = ".join([*notes, ""][:2]) if notes else ""


def read_barline(element: Element, bars: Sequence[WrittenBar], index: int, place: float) -> None:
    """A sign may be written on either side of its barline."""
    bar, side = bars[index], element.get("location", "right")
    before = bars[index - 1] if side == "left" and index else bar
    after = bars[index + 1] if side == "right" and place and index + 1 < len(bars) else bar
    for repeat in element.iterfind("repeat"):
        if side == "middle":
            bar.doubt("has a repeat sign in its middle: it is taken to be at the barline")
        if repeat.get("direction") == "forward":
            after.opens_repeat = True
        else:
            before.repeat_times = int(min(max(number(repeat.get("times"), 2), 1), limits.BARS + 1))
            before.repeats_after_jump |= repeat.get("after-jump") == "yes"
    for ending in element.iterfind("ending"):
        if ending.get("type") != "start":
            bar.closes_ending = True
        elif passes := signs.read_passes(ending.text or "") or signs.read_passes(ending.get("number", "")):
            bar.ending = bar.ending or passes
        else:
            bar.doubt("has an ending without a number: it is played every time")
    if side == "right" or (side == "left" and index):
        style = words(element, "bar-style")
        before.final_bar |= style == "light-heavy"
        before.double_bar |= style in ("light-light", "light-heavy")
    for sign, owner in ((SEGNO, after), (CODA, after if bar.jump else bar)):
        if element.find(sign) is not None or sign in element.attrib:
            owner.signs.setdefault(sign, element.get(sign, ""))
    if element.find("fermata") is not None:
        bar.fermatas.append(place)


def place_jumps(bars: Sequence[WrittenBar]) -> None:
    """The words of a jump are long, so they may begin a bar before the end of their section."""
    for at, (bar, following) in enumerate(pairwise(bars)):
        may_move = bar.jump and not bar.jump.exact and bar.jump.until != CODA and not _closes(bar)
        is_plain = not (following.jump or following.signs or following.ending or following.opens_repeat)
        if may_move and is_plain and (_closes(following) or any(map(starts_afresh, bars[at + 2 : at + 3]))):
            bar.doubt("has a D.C. or D.S. one bar before its section ends: it is taken after the next bar")
            bar.jump, following.jump = None, bar.jump and bar.jump._replace(exact=True)


def _closes(bar: WrittenBar) -> bool:
    return bool(bar.double_bar or bar.repeat_times)


def count_repeats(bars: Sequence[WrittenBar]) -> None:
    """Words such as "play 4 times" hold for the repeat that they stand in."""
    count = 0
    for bar in bars:
        count = max([0 if bar.opens_repeat else count, *(signs.read_count(said.text) for said in bar.words)])
        if bar.repeat_times:
            bar.repeat_times, count = max(count, 2) if bar.repeat_times == 2 else bar.repeat_times, 0
