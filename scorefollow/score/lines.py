"""The lines that share a staff or a track, as a hymn's soprano and alto do: how many, their names, and their notes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from scorefollow.score.expression import Touch
from scorefollow.score.score import Note, Score

HANDS = ("right", "left", "pedal")  # the staves from the top
_POSITIONS = {
    1: ("",),
    2: ("upper", "lower"),
    3: ("upper", "middle", "lower"),
    4: ("upper", "second", "third", "lower"),
}
_CHOIR = ("Soprano", "Alto", "Tenor", "Bass")
_RANGES = {
    "Soprano": r"(?:sopran|cantus|treble|dessus)\w*|sop|s",
    "Mezzo": r"mezzo\w*",
    "Alto": r"(?:contr)?alt(?:os?|i|us)?|a",
    "Tenor": r"t[eé]nor\w*|ten|t",
    "Lead": r"lead",
    "Baritone": r"bar[iy]ton\w*|bari?",
    "Bass": r"bass(?:es?|o|i|us)?|b",
}
_PLAYED = re.compile(r"(?i)fl[uöû]te|oboe|clarinet|bassoon|horn|trumpet|trombon|sax|viol|cell[oi]|guitar|recorder")
_SUNG_PITCHES = range(34, 86)
_OVERLAP = 0.13  # quarters by which a note must outlast another's beginning to sound with it: less is legato
_TWO_LINES = 0.1  # of a staff's onsets, at which that many notes sound, for it to have two lines
_MORE_LINES = 0.5  # and for a third or a fourth, so that an occasional divisi makes none


class StaffLine(NamedTuple):
    part: int
    staff: int
    rank: int  # from the top of its staff
    position: str  # such as "upper"; empty for a staff's only line
    voice: str  # such as "Alto", if that is known
    name: str


def find_lines(score: Score) -> list[StaffLine]:
    """All of each part that has a staff with several."""
    shares = {place: _shares(notes) for place, notes in sorted(by_staff(score).items())}
    counts = {
        place: 1 + (two >= _TWO_LINES) + sum(s >= _MORE_LINES for s in more) for place, (two, *more) in shares.items()
    }
    voices: dict[int, Sequence[str]] = {}
    for index, part in enumerate(score.parts):
        own, named = [place for place in counts if place[0] == index], voices_in(part.name)
        if 1 < len(named) <= 4 * len(own) and len(named) % len(own) == 0:
            counts |= dict.fromkeys(own, len(named) // len(own))
            voices[index] = named
    if not voices and (choir := _closed_score(score, shares, counts)):
        names = iter(_CHOIR)
        for part_index, places in groupby(choir, lambda place: place[0]):
            voices[part_index] = [next(names) for place in places for _ in range(counts[place])]
    for (index, _), count in counts.items():  # a divisi
        if count == 2 and score.parts[index].staves == 1 and len(named := voices_in(score.parts[index].name)) == 1:
            voices.setdefault(index, [f"{named[0].split()[0]} {n}" for n in (1, 2)])
    lines = []
    for index in sorted({part for (part, _), count in counts.items() if count > 1} | voices.keys()):
        part, names = score.parts[index], iter(voices.get(index, ()))
        for (_, staff), count in ((place, count) for place, count in counts.items() if place[0] == index):
            hand = HANDS[min(staff, 2)] * (part.staves > 1)
            for n, position in enumerate(_POSITIONS[count]):
                voice, plain = next(names, ""), " ".join(filter(None, (part.name, hand, position)))
                lines.append(StaffLine(index, staff, n, position, voice, voice or plain))
    return lines


def by_staff(score: Score) -> dict[tuple[int, int], list[Note]]:
    staves = defaultdict(list)
    for note in score.notes:
        if not score.parts[note.part].drums:
            staves[note.part, min(note.staff, len(HANDS) - 1)].append(note)
    return staves


def divided(notes: Sequence[Note], count: int) -> Iterator[tuple[int, Note]]:
    """Each note of a staff with its line, of that many. One in unison comes for each of them."""
    busiest = sorted(voice for voice, _ in Counter(note.voice for note in notes if note.voice).most_common(count))
    for struck, sounding in _moments(notes):
        for note in struck:
            if count == 1 or (note.voice in busiest and len(busiest) == count):
                yield busiest.index(note.voice) if count > 1 else 0, note
                continue
            rank, last = next(n for n, other in enumerate(sounding) if other is note), len(sounding) - 1
            if note.voice and not last:  # the other voices rest
                yield min(note.voice, count) - 1, note
            elif last >= count - 1:
                yield (rank * (count - 1) + last // 2) // last if last else 0, note
            else:
                yield from ((line, note) for line in range(count) if round(line * last / (count - 1)) == rank)


def _moments(notes: Sequence[Note]) -> Iterator[tuple[list[Note], list[Note]]]:
    """The notes that begin together, and all that sound then, the highest first."""
    held: list[Note] = []
    at = 0
    while at < len(notes):
        start, first = notes[at].quarter, at
        while at < len(notes) and notes[at].quarter < start + _OVERLAP / 2:
            at += 1
        held = [*(note for note in held[:16] if note.end > start + _OVERLAP), *notes[first:at]]
        held.sort(key=lambda note: (-note.pitch, note.voice))
        yield [*notes[first:at]], held


def _shares(notes: Sequence[Note]) -> tuple[float, float, float]:
    """Of its onsets, those at which at least two, three and four notes sound."""
    sizes = Counter(len(sounding) for _, sounding in _moments([n for n in notes if Touch.GRACE not in n.touch]))
    two, three, four = (
        sum(n for size, n in sizes.items() if size >= least) / max(sizes.total(), 1) for least in (2, 3, 4)
    )
    return two, three, four


def voices_in(name: str) -> list[str]:
    """Of such as "Soprano Alto", "S/A", "TTBB" or "Tenor 1 & 2"; none if it says anything else."""
    text = " ".join(name) if re.fullmatch(r"[SATB]{2,8}", name) else name
    found: list[str] = []
    for word in re.findall(r"[^\W\d]+|\d", text.casefold()):
        voice = next((voice for voice, pattern in _RANGES.items() if re.fullmatch(pattern, word)), "")
        if voice and not (voice == "Soprano" and found[-1:] == ["Mezzo"]):
            found.append(voice)
        elif word in ("2", "ii") and found and re.search(r"(?i)\b(1|i)\W+(and\W+)?(2|ii)\b", text):
            found.append(found[-1])
        elif not (voice or word.isdecimal() or word in ("and", "und", "et", "e", "y", "i", "ii", "choir", "chor")):
            return []
    if found == ["Bass", "Baritone"]:
        return []
    return [
        f"{voice} {found[: n + 1].count(voice)}" if found.count(voice) > 1 else voice for n, voice in enumerate(found)
    ]


def _closed_score(
    score: Score, shares: dict[tuple[int, int], tuple[float, float, float]], counts: dict[tuple[int, int], int]
) -> list[tuple[int, int]]:
    """The staves of four voices that have no names, or one for each staff. A keyboard may be beside them."""
    full = [place for place, (two, _, _) in shares.items() if two >= _MORE_LINES]
    staves = by_staff(score)
    for places in (full, [place for place in full if score.parts[place[0]].staves == 1]):
        is_sung = all(note.pitch in _SUNG_PITCHES for place in places for note in staves[place])
        names = [score.parts[part].name for part, _ in places]
        is_mixed = all(
            {*voices_in(name)} <= own for name, own in zip(names, ({"Soprano"}, {"Tenor", "Bass"}), strict=False)
        )
        if (
            [counts[place] for place in places] in ([2, 2], [4])
            and is_sung
            and is_mixed
            and not _PLAYED.search(" ".join(names))
        ):
            return places
    return []
