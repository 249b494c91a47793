"""Notes that sound on only some passes through a repeat, and the verses that are sung on them."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from scorefollow.score.form.signs import MOST_PASSES, plain
from scorefollow.score.musicxml.marks import text_of
from scorefollow.score.musicxml.part import PartReader
from scorefollow.score.written import LAST_PASS, Passes, WrittenBar

_ORDINALS = {"first|prima|erste[sn]?": 1, "second|seconda|zweite[sn]?": 2, "third|terza|dritte[sn]?": 3, "fourth": 4}
_NTH = rf"(?:\d{{1,2}}(?:st|nd|rd|th|\.|a|e|re|ere|eme)?|last|{'|'.join(_ORDINALS)})"
_TIMES = rf"(?:(?:the|on|beim|la) )*(?P<times>{_NTH}(?:(?:,| and| &) {_NTH})*) ?(?:times?|x|mal|volta|fois|verses?)"
_ONLY = r"(?:only|nur|solo|seulement)"
_SILENT = r"(?:tacet|tace|silent|rest|omit|do not play|don't play|do not sing)"
_PLAYED = re.compile(rf"(?:play|sing|descant|{_ONLY})[:,]?(?: {_ONLY})? {_TIMES}(?: {_ONLY})?")
_PLAYED_ONLY = re.compile(rf"{_TIMES} {_ONLY}")
_TACET = re.compile(rf"{_SILENT} {_TIMES}(?: only)?"), re.compile(rf"{_TIMES},? {_SILENT}")
_ALWAYS = re.compile(r"((play|sing) )?(both|all|every|each) (times?|x'?s?|verses?)|play|sing")
_PRINTED_NUMBER = re.compile(r"\s*(\d{1,2})[.)]")


def limited_passes(part: PartReader, bars: Sequence[WrittenBar]) -> list[list[tuple[float, Passes | None]]]:
    """For each bar: from which places on the part plays on which passes. Such words hold up to the repeat sign."""
    said: list[list[tuple[float, Passes | None]]] = [[] for _ in bars]
    for direction in part.directions:
        if any("fermata" in stem.signs and stem.place == direction.place for stem in part.stems[direction.bar]):
            continue  # the words are about that
        text = plain(text_of(direction.element)).strip(" ().!")
        if (passes := _read(text)) or _ALWAYS.fullmatch(text):
            said[direction.bar].append((direction.place, passes))
        elif re.search(rf"\btacet\b.*{_TIMES}", text[:60]):
            bars[direction.bar].doubt(
                "has someone silent on one pass, which is not understood: all is played each time"
            )
    holding = None
    for bar, own in zip(bars, said, strict=True):
        own[:] = [(-1e9, None if bar.ending else holding), *sorted(own, key=lambda change: change[0])]
        holding = None if bar.repeat_times or bar.jump or bar.final_bar else own[-1][1]
    return said


def _read(text: str) -> Passes | None:
    for pattern in (_PLAYED, _PLAYED_ONLY, *_TACET):
        if len(text) < 60 and (found := pattern.fullmatch(text)):
            return Passes(frozenset(map(_number, re.findall(_NTH, found["times"]))), silent=pattern in _TACET)
    return None


def _number(word: str) -> int:
    named = (number for names, number in _ORDINALS.items() if re.fullmatch(names, word))
    return int(digits[0]) if (digits := re.match(r"\d+", word)) else next(named, LAST_PASS)


def count_stacked(part: Element, bars: Sequence[WrittenBar]) -> None:
    """Printed verse numbers outrank the lines, of which some may be a translation."""
    numbered = {
        int(found[1]) for text in part.iterfind(".//lyric/text") if (found := _PRINTED_NUMBER.match(text.text or ""))
    }
    most = max(numbered) if len(numbered) > 1 else MOST_PASSES
    for bar, measure in zip(bars, part, strict=True):
        lines = {lyric.get("number", "1") for lyric in measure.iter("lyric") if lyric.findtext("text", "").strip()}
        bar.verses = max(bar.verses, min(len(lines), most))
