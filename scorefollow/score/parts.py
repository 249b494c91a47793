"""Choosing parts by the names or numbers that a user types."""

import re
from collections.abc import Iterable, Set
from dataclasses import replace
from statistics import fmean
from typing import Any

from scorefollow.base.errors import Cause, ScorefollowError
from scorefollow.score.score import Note, Part, Score

Wanted = str | Iterable[str | int] | None

_HANDS = ("right", "left", "pedal")  # the staves from the top
_HAND = re.compile(r"(.*?)[ :-]*\b(?:(r)(?:ight(?:[ -]hand)?|\.?h\.?)|(l)(?:eft(?:[ -]hand)?|\.?h\.?)|(p)edals?)")
KEYBOARDS = range(24)  # General MIDI's pianos, mallets and organs
_VOICES = {52, 53, 54, 85}  # and its voices
_VOICE = re.compile(r"\b(voices?|vocals?|voix|voce|voz|singer|(sing)?stimme|gesang|chant|canto)(?![a-z])")
_RANGE = re.compile(
    r"\b((mezzo)?sopranos?|sopran|mezzo|(contr)?altos?|alt|(counter)?t[eé]nor[es]?|bar[iy]ton[eo]?|women|men"
    r"|vox|choir|chor|chorus|coro|choeur)(?![a-z])"
)
_BASS = re.compile(r"bass(es|o|us|e)?\W*\d*")
# Instruments come in a voice's ranges too. A French viola is an "alto", which only its program shows.
_SIZED = re.compile(
    r"sax|fl[uöû]te|flaut|recorder|clarinet|trombon|horn|viol|tuba|banjo|guitar|uke|ukulele|cornet|drum|phone|pan|organ|humana"
)
_PLAYED = range(40, 44), range(56, 68)  # the programs of bowed strings, brass and saxophones
_WORD = re.compile(r"[^\W\d_]{2}|[\u3040-\ud7af]")  # two letters, or an East Asian syllable


def choose_parts(score: Score, wanted: Wanted) -> frozenset[int]:
    """Indices into `score.parts`. Each word is a number from 1, a whole name, or else a piece of one or more names.

    Any of those with "right" or "left" after it is a hand, of a score that `separate_hands` has given.
    """
    chosen: set[int] = set()
    for word in _words(score, wanted):
        wholes = _named(score, word)
        found = [*wholes, *(n for n, part in enumerate(score.parts) if part.whole in wholes)] or _hand(score, word)
        if not found:
            listed = (f"{n} {part.name!r}" for n, part in enumerate(score.parts, 1) if part.whole is None)
            hands = [repr(name) for part in score.parts for name in hand_names(part)]
            raise ScorefollowError(f"No part matches {word!r}. The parts are: {', '.join([*listed, *hands])}.")
        chosen.update(found)
    return frozenset(chosen)


def hand_names(part: Part) -> list[str]:
    return [f"{part.name} {hand}" for hand in _HANDS[: part.staves]] if part.staves > 1 else []


def separate_hands(score: Score, *wanted: Wanted) -> Score:
    """Where a hand is asked for, its part keeps the top staff, and the lower ones become parts after all the others."""
    words = [word for choice in wanted for word in _words(score, choice) if not _named(score, word)]
    owners = {n for found in map(_HAND.fullmatch, map(str.casefold, words)) if found for n in _owners(score, found[1])}
    parts, indices = list(score.parts), {}
    for owner in sorted(owners - {part.whole for part in score.parts}):
        for staff, name in enumerate(hand_names(parts[owner])[1:], 1):
            indices[owner, staff] = len(parts)
            parts.append(parts[owner]._replace(name=name, staves=1, whole=owner))
    if not indices:
        return score

    def for_each_hand(marks: Iterable[Any]) -> tuple[Any, ...]:
        copies = (mark._replace(part=n) for mark in marks for (owner, _), n in indices.items() if mark.part == owner)
        return tuple(sorted([*marks, *copies], key=lambda mark: mark.quarter))

    return replace(
        score,
        parts=tuple(parts),
        notes=tuple(n._replace(part=indices.get((n.part, min(n.staff, len(_HANDS) - 1)), n.part)) for n in score.notes),
        controls=for_each_hand(score.controls),
        dynamics=for_each_hand(score.dynamics),
        hairpins=for_each_hand(score.hairpins),
        breaths=for_each_hand(score.breaths),
    )


def _words(score: Score, wanted: Wanted) -> list[str]:
    if isinstance(wanted, str):
        names = [name.casefold() for part in score.parts for name in (part.name, *hand_names(part))]
        wanted = [wanted] if wanted.casefold() in names else wanted.split(",")
    return [str(word).strip() for word in wanted or ()]


def _named(score: Score, word: str) -> list[int]:
    names = {n: part.name.casefold() for n, part in enumerate(score.parts) if part.whole is None}
    word = word.casefold()
    if word.isdecimal():
        found = [n for n in names if word.lstrip("0") == str(n + 1)]
    else:
        found = [n for n, name in names.items() if name == word] or [n for n in names if word and word in names[n]]
    return [n if (twin := score.parts[n].twin) is None else twin for n in found]


def _owners(score: Score, name: str) -> list[int]:
    """A hand alone is that of any part that has hands."""
    if name:
        return _named(score, name)
    with_hands = [n for n, part in enumerate(score.parts) if part.staves > 1]
    return with_hands or [n for n, part in enumerate(score.parts) if not part.drums]


def _hand(score: Score, word: str) -> list[int]:
    if not (found := _HAND.fullmatch(word.casefold())):
        return []
    staff, owners = "rlp".index(found[2] or found[3] or found[4]), _owners(score, found[1])
    staves = [[owner, *(n for n, part in enumerate(score.parts) if part.whole == owner)] for owner in owners]
    if chosen := [own[staff] for own in staves if len(own) > max(staff, 1)]:
        return chosen
    # A MIDI file has the two staves as two tracks.
    tracks = {n: [note.pitch for note in score.notes if note.part == n] for n in owners}
    tracks = {n: pitches for n, pitches in tracks.items() if pitches and score.parts[n].program in KEYBOARDS}
    return sorted(tracks, key=lambda n: -fmean(tracks[n]))[staff : staff + 1] if len(tracks) == 2 else []


def followed_notes(score: Score, solo: Set[int]) -> list[Note]:
    """The pitched notes of the solo parts, or of all if there is no solo."""
    notes = [note for note in score.notes if (note.part in solo or not solo) and not score.parts[note.part].drums]
    if not notes:
        raise ScorefollowError("There are no pitched notes to follow.", cause=Cause.NOTHING_TO_FOLLOW)
    return notes


def are_words(syllables: Iterable[str], notes: int) -> bool:
    """Whether a part with that many notes is sung to them."""
    return sum(bool(_WORD.search(syllable)) for syllable in syllables) > notes / 5


def is_sung(part: Part, others: Iterable[Part] = ()) -> bool:
    """Notation programs often give a voice an oboe's or a piano's program, so its words and its name count too."""
    name = part.name.casefold()
    in_choir = _RANGE.search(name) or (
        _BASS.fullmatch(name) and part.program in KEYBOARDS and any(map(is_sung, others))
    )
    in_choir = in_choir and not any(part.program in kind for kind in _PLAYED)
    return bool(part.sung or part.program in _VOICES or ((in_choir or _VOICE.search(name)) and not _SIZED.search(name)))


def accompanying(score: Score, solo: Set[int], muted: Set[int]) -> frozenset[int]:
    return frozenset(range(len(score.parts))) - solo - muted if solo else frozenset()
