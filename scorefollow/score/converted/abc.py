"""An ABC 2.1 tune as MusicXML.

Verovio reads only one voice of ABC, and music21 misreads much of it in silence, so this is a reader of our own.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from scorefollow.base.errors import ScorefollowError
from scorefollow.score import limits
from scorefollow.score.converted import abc_fields as fields
from scorefollow.score.converted import writer
from scorefollow.score.converted.abc_voice import AbcVoice, VoiceBar
from scorefollow.score.converted.writer import BarForm, Converted, StaffBar, StaffPart, direction, make

_LENGTH = r"\d{0,3}/{0,6}\d{0,3}"
_PASSES = r"\d{1,2}(?:[,-]\d{1,2}){0,20}"
_TOKEN = re.compile(
    r'"(?P<quoted>(?:\\"(?=[a-zA-Z][^"]*")|[^"])*)"'
    r"|\[(?P<field>[A-Za-z]):(?P<value>[^\]]*)\]"
    rf"|\[ ?(?P<ending>{_PASSES})\.?"
    rf"|(?P<barline>\[\|\]|\.?:{{0,9}}(?:\[\||\|{{1,3}}\]?|\])(?:\[\|)?:{{0,9}}|::+)(?P<passes>{_PASSES})?"
    r"|!(?P<decoration>[^!\s|]{1,30})!|\+(?P<old>[^+\s|]{1,30})\+"
    rf"|\[(?P<chord>[^\[\]|]{{1,1000}})\](?P<held>{_LENGTH})"
    rf"|(?P<note>(?:\^\^|\^|__|_|=)?[A-Ga-g][,']{{0,8}}{_LENGTH})"
    rf"|(?P<rest>[zxZX])(?P<long>{_LENGTH})"
    r"|\((?P<tuplet>[2-9]|1\d)(?::(?P<time>\d{0,2})(?::(?P<count>\d{0,2}))?)?"
    r"|(?P<broken>>{1,3}|<{1,3})|(?P<other>\.?[-(]|\{/?|y\d*|.)"
)
_FIELD = re.compile(r"([A-Za-z+]):(?![|:])(.*)")
_SYMBOLS = {".": "staccato", "~": "roll", "H": "fermata", "L": "accent", "M": "lowermordent", "O": "coda"}
_SYMBOLS |= {"P": "uppermordent", "S": "segno", "T": "trill", "u": "upbow", "v": "downbow"}
_LAYOUT = "`$!\\*;?@#"  # line breaks, and what the standard keeps for later
_MOST_DOUBTS = 8


def read_abc(text: str) -> Converted:
    limits.check(len(text), limits.ABC_CHARACTERS, "characters in one ABC tune")
    tune = _Tune()
    for line in _lines(text):
        tune.read(line)
    voices = {name: voice for name, voice in tune.voices.items() if voice.finish()}
    if not voices:
        raise ScorefollowError("its ABC tune has no notes. They belong on the lines after K:")
    limits.check(
        len(voices) * max(len(voice.bars) for voice in voices.values()), limits.ABC_NOTES, "bars in all its voices"
    )
    aligned = _aligned([voice.bars for voice in voices.values()])
    order = _order([*map(_section, zip(*aligned, strict=True))], tune)
    bars = {name: _played(own, order) for name, own in zip(voices, aligned, strict=True)}
    limits.check(
        sum(len(layer) for own in bars.values() for bar in own for layer in bar.layers), limits.ABC_NOTES, "notes"
    )
    parts = [_part(staves, voices, bars) for staves in _systems(tune.staves, [*voices])]
    forms = _forms(columns := [*zip(*bars.values(), strict=True)])
    limits.check(sum(bool(form.ending or form.repeat_times) for form in forms), limits.FORM_SIGNS, "repeats")
    tune.doubts |= dict.fromkeys(_complete_repeats(forms, [*map(_section, columns)]))
    return Converted(writer.to_bytes(tune.title, parts, forms), (*tune.doubts,)[:_MOST_DOUBTS])


def _lines(text: str) -> Iterator[str]:
    """Fields that go on with +: are joined. Free text after a blank line is left out, unless it is plainly music."""
    text = re.sub(r"(?ms)^%%begin.*?(?:^%%end|\Z)[^\n]*", "", text)
    text = re.sub(r"(?m)^(w:.*)\\ *\nw:", r"\1 ", re.sub(r"(?m)\n\+:", " ", text))
    has_notes = is_free = False
    for line in text.split("\n"):
        is_free |= has_notes and not line.strip()
        line = f"I:{line[2:]}" if line.startswith("%%") else line.strip(" \t\0\x1a\ufeff\xa0")
        is_field = bool(_FIELD.match(line := fields.without_comment(line)))
        if line and (is_field or not is_free or line.count("|") > 1):
            has_notes |= not is_field
            yield line


class _Tune:
    def __init__(self) -> None:
        self.title = self.order = self.staves = ""
        self.voices: dict[str, AbcVoice] = {}
        self.doubts: dict[str, None] = {}
        self._header: dict[str, str] = {}  # the fields that each voice begins with
        self._declared: dict[str, list[tuple[str, str]]] = {}  # and those for each voice of the header
        self._name, self._in_body, self._symbols = "", False, dict(_SYMBOLS)
        self._section, self._count = "", 0
        self._sections: dict[str, str] = {}  # the last that each voice has been in

    @property
    def _voice(self) -> AbcVoice:
        if self._name not in self.voices:
            limits.check(len(self.voices) + 1, limits.PARTS, "voices")
            voice = self.voices[self._name] = AbcVoice()
            metre = fields.read_metre(self._header.get("M", ""))
            voice.unit = Fraction(1, 4) if metre and metre.quarters < 3 else Fraction(1, 2)
            for name in sorted(self._header.keys() - ({"Q"} if len(self.voices) > 1 else set())):
                self._voice_field(voice, name[0], self._header[name])
            for name, value in self._declared.get(self._name, ()):
                self._voice_field(voice, name, value)
        return self.voices[self._name]

    def read(self, line: str) -> None:
        if found := _FIELD.match(line):
            return self._field(found[1], found[2].strip())
        if self._in_body:
            begun: set[AbcVoice] = set()
            for token in _TOKEN.finditer(line):
                if token["field"]:
                    self._field(token["field"], token["value"].strip())
                    continue
                if self._voice not in begun:
                    begun.add(self._voice)
                    self._voice.begin_line()
                self._token(self._voice, token)
                self._count += bool(
                    token["note"] or token["chord"] or token["rest"] or token["quoted"] or token["decoration"]
                )
                limits.check(self._count, limits.ABC_NOTES, "notes, rests and marks")
            self._voice.end_beam()
        return None

    def _field(self, name: str, value: str) -> None:
        if name == "T":
            self.title = self.title or fields.text_of(value)
        elif name == "U" and (found := re.match(r"([H-Wh-w~]) *= *[!+]?([^!+]*)", value)):
            self._symbols[found[1]] = found[2]
        elif name == "m":
            self.doubts["Its macros are not expanded: their notes are played plainly."] = None
        elif name == "I" and re.match(r"(score|staves)\b", value):
            self.staves = self.staves or value.partition(" ")[2]
        elif name == "V" and value:
            self._name, _, rest = value.replace("\t", " ").partition(" ")
            if self._in_body:
                self._voice_field(self._voice, name, rest)
            else:
                self._declared.setdefault(self._name, []).append((name, rest))
        elif name == "P" and self._in_body:
            self._section = f"{len(self._section) % 2 * ' '}{value}" if value == self._section.strip() else value
        elif self._in_body:
            self._voice_field(self._voice, name, value)
        else:
            self._header_field(name, value)

    def _header_field(self, name: str, value: str) -> None:
        if name == "P":
            self.order = fields.read_order(value)
        elif name == "I" and self._name:
            self._declared[self._name].append((name, value))
        elif name in "KLMQ" or (name == "I" and value.startswith(("MIDI", "propagate"))):
            self._header[f"I {value[:12]}" if name == "I" else name] = value
        if name == "K":
            self._in_body, names = True, [*self._declared]
            for self._name in [*names, *names[:1]]:  # in the header's order, and the first is read first
                assert self._voice

    def _voice_field(self, voice: AbcVoice, name: str, value: str) -> None:
        match name:
            case "K":
                if key := fields.read_key(value):
                    voice.set_key(key)
                voice.set_staff(value)
            case "V":
                voice.name = fields.text_of(fields.read_setting(value, "name", "nm").replace("\\n", " ")) or voice.name
                voice.set_staff(value)
            case "L":
                voice.unit = fields.read_unit(value)
            case "M":
                voice.set_metre(fields.read_metre(value))
            case "Q":
                words, beat, beats = fields.read_tempo(value, voice.unit)
                for mark in [direction(make("words", words))] * bool(words) + [writer.metronome(beat, beats)] * bool(
                    beats
                ):
                    voice.mark(mark)
            case "w":
                voice.sing(value)
            case "I" if found := re.match(r"propagate-accidentals +(not|octave|pitch)", value):
                voice.propagation = found[1]
            case "I" if found := re.match(r"MIDI[ =]+program +(?:(\d+) +)?(\d{1,3})\b", value):
                voice.program = voice.program if found[1] and voice.program is not None else min(int(found[2]), 127)
            case "I" if found := re.match(r"MIDI[ =]+transpose +(-?\d\d?)", value):
                voice.set_staff(f"transpose={found[1]}")

    def _token(self, voice: AbcVoice, token: re.Match[str]) -> None:
        if token["note"] or token["chord"] or token["rest"]:
            self._enter_section(voice)
        if token["quoted"] is not None:
            self._quoted(voice, fields.text_of(token["quoted"]))
        elif token["ending"]:
            voice.ending(token["ending"])
        elif token["barline"]:
            voice.barline(token["barline"].lstrip("."))
            voice.bar.form.ending = token["passes"] or voice.bar.form.ending
        elif token["old"] and re.fullmatch(r"(?!f+$)([_=^]*[A-Ga-g][,']*\d*/?\d*){2,}", token["old"]):
            voice.chord(token["old"])
        elif token["decoration"] or token["old"]:
            voice.decorate(token["decoration"] or token["old"])
        elif token["note"] or token["chord"]:
            voice.chord(re.sub(r'"[^"]*"|![^!]*!', "", token["note"] or token["chord"]), token["held"] or "")
        elif token["rest"]:
            voice.rest(token["rest"], token["long"])
        elif token["tuplet"]:
            voice.tuplet(*(int(token[name] or 0) for name in ("tuplet", "time", "count")))
        elif token["broken"]:
            voice.break_rhythm(token["broken"])
        else:
            self._other(voice, token["other"])

    def _enter_section(self, voice: AbcVoice) -> None:
        if self._section and self._sections.get(self._name) != self._section:
            self._sections[self._name] = self._section
            voice.barline("|")
            voice.bar.section = self._section.strip()

    def _quoted(self, voice: AbcVoice, text: str) -> None:
        if text[:1] in ("^", "_", "<", ">", "@"):
            voice.mark(direction(make("words", text[1:]), above=text[0] != "_"))
        elif text.startswith("("):  # another chord that would do
            voice.mark(direction(make("words", text)))
        elif text:
            voice.mark(writer.harmony(re.sub(r"(?<=/[a-g])\+$", "#", re.sub(r"(?<=.)(;.*| ?\([A-G].*)", "", text))))

    def _other(self, voice: AbcVoice, sign: str) -> None:
        if sign.isspace() or sign[0] == "y":
            voice.end_beam()
        elif sign[-1] == "-":
            voice.tie()
        elif sign[-1] in "()":
            voice.slur(opens=sign[-1] == "(")
        elif sign[0] in "{}":
            voice.is_grace = sign[0] == "{"
        elif sign == "&":
            voice.overlay()
        elif sign in self._symbols or re.fullmatch("[H-Wh-w]", sign):
            voice.decorate(self._symbols.get(sign, ""))
        elif sign not in _LAYOUT:
            self.doubts[f"Bar {len(voice.bars) + 1}, counting any pickup, has a stray {sign!r}: it is left out."] = None


def _aligned(voices: Sequence[list[VoiceBar]]) -> list[list[VoiceBar]]:
    """Voices with different numbers of bars keep the barlines that they share. One that ends early rests."""
    if len({*map(len, voices)}) > 1:
        ends = [[*accumulate(bar.length for bar in bars)] for bars in voices]
        sets = [({*own}, own[-1]) for own in ends]
        shared = {end for own in ends for end in own if all(end in known or end > last for known, last in sets)}
        if 2 * len(shared) >= max(map(len, voices)):
            voices = [[*_joined(bars, [end in shared for end in own])] for bars, own in zip(voices, ends, strict=True)]
    count = max(map(len, voices))
    return [[*bars, *(VoiceBar() for _ in range(count - len(bars)))] for bars in voices]


def _joined(bars: Sequence[VoiceBar], keeps: Sequence[bool]) -> Iterator[VoiceBar]:
    whole = None
    for bar, keeps_barline in zip(bars, keeps, strict=True):
        if whole:
            whole.marks += [(whole.length + place, mark) for place, mark in bar.marks]
            whole.layers[0] += bar.layers[0]
            whole.form = replace(bar.form, opens_repeat=whole.form.opens_repeat, ending=whole.form.ending)
        whole = whole or bar
        if keeps_barline or bar is bars[-1]:
            yield whole
            whole = None


def _section(bars: Sequence[VoiceBar]) -> str:
    return next((bar.section for bar in bars if bar.section), "")


def _order(sections: Sequence[str], tune: _Tune) -> list[int]:
    """The bars in the order of the header's P: field, which are written out so. Those before any part come first."""
    spans: dict[str, list[int]] = {"": []}
    name = ""
    for index, section in enumerate(sections):
        name = section[:1] or name
        spans.setdefault(name, []).append(index)
    if len(spans) > 1 and (missing := sorted({*tune.order} - spans.keys())):
        tune.doubts[f"Its order of parts names {', '.join(missing)}, which it lacks: it is played as it stands."] = None
    if not tune.order or {*tune.order} - spans.keys():
        return [*range(len(sections))]
    limits.check(sum(len(spans[name]) for name in tune.order), limits.BARS, "bars with its parts written out")
    return [index for name in ["", *tune.order] for index in spans[name]]


def _played(bars: Sequence[VoiceBar], order: Sequence[int]) -> list[VoiceBar]:
    """A bar that is leapt to states its clef, key and metre again."""
    result = []
    for before, index in zip([-1, *order], order, strict=False):
        again = [(Fraction(0), mark) for mark in bars[index].holding if index != before + 1]
        result.append(replace(bars[index], marks=[*again, *bars[index].marks]))
    return result


def _forms(columns: Sequence[Sequence[VoiceBar]]) -> list[BarForm]:
    """A sign in any voice holds for all. The second half of a divided bar is not counted."""
    forms, number = list[BarForm](), 0
    lengths = [max(bar.length for bar in bars) for bars in columns]
    for index, bars in enumerate(columns):
        full, signs = next((bar.full for bar in bars if bar.full), None), [bar.form for bar in bars]
        is_short = full is not None and lengths[index] < full and len(columns) > 1
        is_half = is_short and index > 1 and lengths[index] + lengths[index - 1] == full and forms[-1].number[0] != "X"
        number += not (is_half or (is_short and not index))
        opens, times = any(sign.opens_repeat for sign in signs), max(sign.repeat_times for sign in signs)
        ending, barline = max(sign.ending for sign in signs), max(sign.barline for sign in signs)
        forms.append(BarForm(f"X{index}" if is_half else str(number), opens, times, ending, barline=barline))
    forms[-1].barline = "light-heavy"
    return forms


def _complete_repeats(forms: Sequence[BarForm], sections: Sequence[str]) -> Iterator[str]:
    """Close each ending, and open each repeat after the last repeat, ending or part. Yields doubts."""
    begun = 0
    for index, form in enumerate(forms):
        if form.ending:
            later = range(index + 1, len(forms))
            end = next((n for n in later if forms[n].ending or forms[n].opens_repeat or sections[n]), len(forms))
            is_last = end == len(forms) or not forms[end].ending or forms[end].ending[0] == "1"
            barred = (n for n in range(index, end) if forms[n].repeat_times or (is_last and forms[n].barline))
            forms[next(barred, index if is_last else end - 1)].closes_ending = True
        has_ended = index and not form.ending and (forms[index - 1].repeat_times or forms[index - 1].closes_ending)
        if form.opens_repeat or has_ended or (sections[index] and not forms[begun].opens_repeat):
            begun = index
        if form.repeat_times and not forms[begun].opens_repeat:
            forms[begun].opens_repeat = begun > 0
            if any(other.barline for other in forms[begun + 1 : index]):
                yield f"The repeat after bar {_printed(forms, index)} has no beginning: it passes the double bar."


def _printed(forms: Sequence[BarForm], index: int) -> str:
    return forms[index - (forms[index].number[0] == "X")].number


def _systems(score: str, names: list[str]) -> list[list[list[str]]]:
    """Parts, of staves, of voices: brackets put voices on one staff, and braces put staves in one part."""

    def staves(text: str) -> list[list[str]]:
        groups = (re.findall(r"[^\s()|*\[\]]+", found) for found in re.findall(r"\([^)]*\)|[^\s()|*\[\]]+", text))
        kept = ([left.pop(left.index(name)) for name in group if name in left] for group in groups)
        return [group for group in kept if group]

    left, parts = [*names], []
    for n, piece in enumerate(re.split(r"[{}]", score)):
        parts += [staves(piece)] if n % 2 else [[staff] for staff in staves(piece)]
    return [*filter(None, parts), *([[name]] for name in left)]


def _part(staves: list[list[str]], voices: dict[str, AbcVoice], bars: dict[str, list[VoiceBar]]) -> StaffPart:
    def staff_bar(own: Sequence[VoiceBar]) -> StaffBar:
        marks = [*own[0].marks, *(pair for bar in own[1:] for pair in bar.marks if pair[1].tag != "attributes")]
        if own[0].section:
            marks.insert(0, (Fraction(0), direction(make("rehearsal", own[0].section))))
        return StaffBar([layer for bar in own for layer in bar.layers if layer] or [[]], marks)

    members = [name for staff in staves for name in staff]
    names = [voices[name].name or (name if re.fullmatch(r"[^\W\d]{3,}\d?|[SATB]", name) else "") for name in members]
    return StaffPart(
        " ".join(dict.fromkeys(filter(None, names))),
        voices[members[0]].program,
        [[*map(staff_bar, zip(*(bars[name] for name in staff), strict=True))] for staff in staves],
    )
