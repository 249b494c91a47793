"""Writing out what a song sheet leaves to its reader: a chorus that is only named, and verses with no chords."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.charts.lines import BEGINS, ENDS, REFERS, Kind, Line

_AGAIN = re.compile(r"\b(repeat|rpt|again|to|the|final|last|and fade|fade|au|repete|repetir)\b|[^\w\s]")
_VERSES = ("", "verse", "strophe", "couplet")  # an unlabelled stanza is one too
_INSTRUMENTAL = re.compile(r"(?i)intro|solo|outro|instrumental|interlude|ending|riff|tag|turnaround")
_CHORDED = (Kind.CHORDS, Kind.BARS)


@dataclass
class _Stanza:
    label: Line | None = None
    lines: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return _name(self.label) if self.label else ""

    @property
    def kind(self) -> str:
        """Verse 2 is of the kind of verse 1."""
        kind = re.sub(r"\d", "", self.name).strip()
        return "" if kind in _VERSES else kind

    @property
    def has_chords(self) -> bool:
        return any(line.kind in _CHORDED for line in self.lines)

    @property
    def sung(self) -> list[Line]:
        return [line for line in self.lines if line.words or line.kind is Kind.WORDS]


def is_song(lines: Sequence[Line]) -> bool:
    """It has no barlines, or fewer such lines than sung ones, leaving aside introductions and solos."""
    barred, is_instrumental = 0, False
    for line in lines:
        is_instrumental = bool(_INSTRUMENTAL.search(line.text)) if line.kind is Kind.LABEL else is_instrumental
        barred += line.kind is Kind.BARS and not is_instrumental
    return not any(line.kind is Kind.BARS for line in lines) or sum(bool(line.words) for line in lines) > barred


def written_out(lines: Sequence[Line]) -> list[Line]:
    """A line that is used again keeps its number."""
    known: list[_Stanza] = []
    result: list[Line] = []
    for stanza in _stanzas(lines):
        if stanza.has_chords:
            known.append(stanza)
        result += [stanza.label] if stanza.label else []
        result += stanza.lines if stanza.has_chords else _completed(stanza, known)
        result.append(Line(0, Kind.BLANK, name=ENDS))
        limits.check(len(result), limits.BARS, "lines with its choruses written out")
    return result


def in_flow(lines: Sequence[Line], flow: Line) -> tuple[list[Line], list[str]]:
    """The labelled sections in the order of a Flow: header, which has their names or initials. And any doubts."""
    sections: list[list[Line]] = [[]]
    for line in lines:
        is_remark = line.is_comment and any(other.name == BEGINS for other in sections[-1][:1])
        sections += [[]] * (line.kind is Kind.LABEL and not is_remark)
        sections[-1].append(line)
    named: dict[str, list[Line]] = {}
    for section in sections[1:]:
        words = re.findall(r"[^\W\d]+|\d+", section[0].text.casefold())
        short, figure = "".join(w if w.isdecimal() else w[0] for w in words), "".join(filter(str.isdecimal, words))
        for name in ("".join(words), short, short[:1] + figure, "".join(words)[:2] + figure):
            for form in (name, name.removesuffix("1") if figure == "1" else name + "1" * (not figure)):
                named.setdefault(form, section)
    items = (
        flow.text.split(",") if "," in flow.text else re.findall(r"\([^)]*\)|\S+(?: \d+\b)?(?: ?[x×]\d+\b)?", flow.text)
    )
    result, doubts = [*sections[0]], []
    for item in (item.strip() for item in items if item.strip() and item.strip()[0] != "("):
        name, times, *_ = [*re.split(r"(?<=\S) ?[x×](?=\d\d?$)", item), "1"]
        if section := named.get("".join(re.findall(r"[^\W_]+", name.casefold())), []):
            result += [*section, Line(0, Kind.BLANK, name=ENDS)] * int(times)
            limits.check(len(result), limits.BARS, "lines with its flow written out")
        else:
            doubts.append(
                f"The flow in line {flow.number} names {printable(item)!r}, which is no section: it is left out."
            )
    return (result if len(result) > len(sections[0]) else [*lines]), doubts


def _name(label: Line) -> str:
    return " ".join(_AGAIN.sub(" ", label.text.lower()).split())


def _stanzas(lines: Sequence[Line]) -> Iterator[_Stanza]:
    """A blank line ends one, unless ChordPro marks its end, or the verses have labels too."""
    all_labelled = any(line.kind is Kind.LABEL and not _Stanza(line).kind for line in lines)
    stanza, named, kinds = _Stanza(), set[str](), set[str]()  # of those that have had chords
    spaced = False  # whether this sheet leaves a blank line between a label and its chords
    for line in lines:
        label = stanza.label
        is_marked = label is not None and label.name == BEGINS
        if line.kind is Kind.WORDS and _is_reference(line, named):
            line = line._replace(kind=Kind.LABEL, text=line.text.strip(" ()"), name=REFERS)
        if line.kind is Kind.LABEL and (line.name or not is_marked):
            if stanza.lines or (label and _name(label) != _name(line)):
                yield stanza
            stanza = _Stanza(line)
            ends = line.name == REFERS
        elif line.kind is Kind.BLANK:
            spaced |= label is not None and not stanza.lines and stanza.kind not in kinds
            goes_on = is_marked or (label and (all_labelled if stanza.lines else spaced))
            ends = line.name == ENDS or not goes_on
            stanza.lines += [line] * (bool(stanza.lines) and not ends)
        else:
            stanza.lines.append(line)
            if line.kind in _CHORDED:
                named.add(stanza.name)
                kinds.add(stanza.kind)
            ends = False
        if ends and (stanza.label or stanza.lines):
            yield stanza
            stanza = _Stanza()
    yield stanza


def _is_reference(line: Line, named: set[str]) -> bool:
    """Such as "(Repeat chorus)"."""
    return bool(_name(line)) and _name(line) in named


def _completed(stanza: _Stanza, known: Sequence[_Stanza]) -> list[Line]:
    """Words with no chords take those of a stanza like theirs. Fewer words under a known name only recall it."""
    namesakes = [other for other in reversed(known) if stanza.name and other.name == stanza.name]
    kindred = namesakes + [other for other in known if other.kind == stanza.kind]
    count, signs = len(stanza.sung), [line for line in stanza.lines if line.kind in (Kind.SIGN, Kind.HEADER)]
    is_stanza = count > 1 or (count == 1 and stanza.label is not None)  # and not a remark
    if is_stanza and (model := next((other for other in kindred if len(other.sung) == count), None)):
        words = iter(stanza.sung)
        return [_sung_to(line, next(words)) if line in model.sung else line for line in _music(model)] + signs
    if stanza.label and stanza.label.name == REFERS:  # ChordPro's {chorus} is the last one, whatever it is called
        namesakes = namesakes or [other for other in reversed(known) if other.label and other.label.is_chorus]
    models = namesakes or (kindred if stanza.kind else [])
    return _music(models[0]) + signs if models and count < max(len(models[0].sung), 1) else stanza.lines


def _music(stanza: _Stanza) -> list[Line]:
    return [line for line in stanza.lines if line.kind in (*_CHORDED, Kind.WORDS) or line.is_comment]


def _sung_to(model: Line, line: Line) -> Line:
    """Each chord stands as far along the new words as it did along the old, at the start of a word."""
    if not model.words:
        return line
    starts = [word.start() for word in re.finditer(r"\S+", line.text)]
    chords, least = [], 0
    for column, symbol in model.chords:
        place = column * len(line.text) / len(model.words)
        free = [start for start in starts if start >= least] + [max(len(line.text) + 1, least)]
        chords.append((min(free, key=lambda start: abs(start - place)), symbol))
        least = chords[-1][0] + 1
    return model._replace(chords=tuple(chords), words=line.text, times=line.times or model.times)
