"""A MIDI file to a `Score`. Each channel of each track that has notes is a part."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from scorefollow.base import midi
from scorefollow.base.text import decode_name
from scorefollow.score import limits
from scorefollow.score.midi import smf
from scorefollow.score.midi.smf import SYSTEM_EXCLUSIVE, MidiEvent
from scorefollow.score.parts import are_words
from scorefollow.score.score import DEFAULT_TEMPO, EPSILON, Bar, Control, Marker, Note, Part, Score, TempoMap

_GS = re.compile(rb"\x41.\x42\x12", re.DOTALL)
_GS_RHYTHM = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_GS_CHANNELS = (9, *range(9), *range(10, 16))  # GS counts the drums' part first
_XG = re.compile(rb"\x43[\x10-\x1f]\x4c")
_XG_PART_MODE = re.compile(rb"\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])\x07(.)", re.DOTALL)
_BANK_SELECT, _GM2_DRUMS, _GM2_MELODY, _XG_DRUMS = 0, 120, 121, (126, 127)

_PLAYED_CONTROLS = {1, 7, 10, 11, 64, 66, 67}  # modulation, volume, pan, expression and the pedals


def drum_channels(events: Sequence[MidiEvent]) -> set[int]:
    """As they are set up when each has its first note."""
    messages = [event.data for event in events if event.status == SYSTEM_EXCLUSIVE]
    # To GS, XG's drum banks are the sounds of the MT-32.
    is_xg = any(map(_XG.match, messages)) or not any(map(_GS.match, messages))
    is_drums = {midi.DRUM_CHANNEL: True}
    first_ticks: dict[int, int] = {}
    for tick, _, status, data in events:
        channel, change = status & 0x0F, None
        if status & 0xF0 == midi.NOTE_ON:
            first_ticks.setdefault(channel, tick)
        elif status == SYSTEM_EXCLUSIVE and (found := _GS_RHYTHM.match(data)):
            channel, change = _GS_CHANNELS[found[1][0] & 0x0F], found[2] != b"\0"
        elif status == SYSTEM_EXCLUSIVE and (found := _XG_PART_MODE.match(data)):
            channel, change = found[1][0], found[2] != b"\0"
        elif status & 0xF0 == midi.CONTROL and data[0] == _BANK_SELECT:
            is_kit = data[1] == _GM2_DRUMS or (is_xg and data[1] in _XG_DRUMS)
            change = True if is_kit else False if data[1] == _GM2_MELODY else None
        if change is not None and tick <= first_ticks.get(channel, tick):
            is_drums[channel] = change
    drums = {channel for channel, is_so in is_drums.items() if is_so}
    is_mt32 = not messages and first_ticks.keys() <= drums  # nothing would be left to follow
    return {midi.DRUM_CHANNEL} if is_mt32 else drums


def read_midi(data: bytes, title: str) -> Score:
    file = smf.parse(data)
    doubts = (f"{title} is damaged or cut off: the notes before the damage are used.",) * file.damaged
    metas: dict[int, list[MidiEvent]] = defaultdict(list)
    voices: dict[tuple[int, int], list[MidiEvent]] = defaultdict(list)
    programs: dict[int, list[MidiEvent]] = defaultdict(list)
    for event in file.events:
        if event.status == smf.META and len(event.data) > 1:
            metas[event.data[0]].append(event._replace(data=event.data[1:]))
        elif event.status < 0xF0:
            voices[event.track, event.status & 0x0F].append(event)
            if event.status & 0xF0 == midi.PROGRAM:
                programs[event.status & 0x0F].append(event)
    limits.check(sum(map(_is_strike, file.events)), limits.NOTES, "notes")
    quarter_of, tempo_map = _timing(file, metas[smf.TEMPO])
    names = {e.track: decode_name(e.data) for e in (metas[smf.TRACK_NAME] + metas[smf.INSTRUMENT_NAME])[::-1]}
    played = [key for key in sorted(voices) if any(map(_is_strike, voices[key]))]
    limits.check(len(played), limits.PARTS, "parts")
    parts, notes, controls, drums = [], [], [], drum_channels(file.events)
    for index, (track, channel) in enumerate(played):
        events = voices[track, channel]
        changes = [event for event in programs[channel] if event.track == track] or programs[channel]
        own = list(_notes(events, index, changes, quarter_of))
        shared = sum(other == track for other, _ in played) > 1
        name = names.get(track, "") if not shared else ""
        program, shaded = own[0].program, len({note.velocity for note in own}) > 1
        sung = not shared and are_words([decode_name(e.data) for e in metas[smf.LYRIC] if e.track == track], len(own))
        name = name or _program_name(program, channel in drums)
        parts.append(Part(name, program, channel in drums, shaded, sung=sung))
        notes += own
        controls += [
            Control(quarter_of(event.tick), index, event.data[0], event.data[1])
            for event in events
            if event.status & 0xF0 == midi.CONTROL and event.data[0] in _PLAYED_CONTROLS
        ]
    signatures = {
        quarter_of(event.tick): (event.data[0], 2 ** event.data[1])
        for event in metas[smf.TIME_SIGNATURE]
        if len(event.data) >= 2 and event.data[0] and event.data[1] <= 7
    }
    markers = sorted(Marker(quarter_of(e.tick), decode_name(e.data)) for e in metas[smf.MARKER] + metas[smf.CUE_POINT])
    bars = _bars(signatures, max((note.end for note in notes), default=0.0))
    bars = _with_keys(bars, metas[smf.KEY_SIGNATURE], quarter_of)
    controls.sort(key=lambda control: control.quarter)
    music = tuple(parts), tuple(sorted(notes)), tuple(bars), tempo_map, tuple(controls), tuple(markers)
    return Score(title, *music, doubts=doubts)


def _is_strike(event: MidiEvent) -> bool:
    return event.status & 0xF0 == midi.NOTE_ON and event.data[1] > 0


def _program_name(program: int, drums: bool) -> str:
    from pretty_midi.constants import INSTRUMENT_MAP

    return "Drums" if drums else INSTRUMENT_MAP[program]


def _timing(file: smf.MidiFile, marks: list[MidiEvent]) -> tuple[Callable[[int], float], TempoMap]:
    tempos = [(e.tick, 6e7 / micros) for e in marks if len(e.data) >= 3 and (micros := int.from_bytes(e.data[:3]))]
    if file.ticks_per_quarter:
        return lambda tick: tick / file.ticks_per_quarter, TempoMap((t / file.ticks_per_quarter, v) for t, v in tempos)
    ticks, changes = [0], [(0.0, DEFAULT_TEMPO)]

    def quarter_of(tick: int) -> float:  # SMPTE ticks are time, so the tempo marks give the quarters
        n = bisect_right(ticks, tick) - 1
        return changes[n][0] + (tick - ticks[n]) / file.ticks_per_second * changes[n][1] / 60

    for tick, tempo in tempos:
        changes.append((quarter_of(tick), tempo))
        ticks.append(tick)
    return quarter_of, TempoMap(changes)


def _notes(
    events: list[MidiEvent], part: int, programs: list[MidiEvent], quarter_of: Callable[[int], float]
) -> Iterator[Note]:
    strikes: dict[int, list[MidiEvent]] = defaultdict(list)
    releases: dict[int, list[int]] = defaultdict(list)
    for event in events:
        if _is_strike(event):
            strikes[event.data[0]].append(event)
        elif event.status & 0xF0 in (midi.NOTE_ON, midi.NOTE_OFF):
            releases[event.data[0]].append(event.tick)
    onsets = sorted({event.tick for same in strikes.values() for event in same})
    program_ticks = [event.tick for event in programs]
    for pitch, same in strikes.items():
        for event, end in zip(same, _pair([event.tick for event in same], releases[pitch]), strict=True):
            start = quarter_of(event.tick)
            if end is None and (following := bisect_right(onsets, event.tick)) < len(onsets):
                end = onsets[following]  # a note that is never released lasts until the part's next
            length = 1.0 if end is None else quarter_of(end) - start
            program = programs[max(bisect_right(program_ticks, event.tick) - 1, 0)].data[0] if programs else 0
            yield Note(start, length, pitch, event.data[1], part, program)


def _pair(starts: list[int], ends: list[int]) -> Iterator[int | None]:
    """The release of each strike of one key: in order if they match up, else the first before the next strike."""
    if len(starts) == len(ends) and all(start <= end for start, end in zip(starts, ends, strict=True)):
        yield from ends
        return
    for start in starts:
        release, again = bisect_right(ends, start), bisect_right(starts, start)
        found = release < len(ends) and (again == len(starts) or ends[release] <= starts[again])
        yield ends[release] if found else None


def _with_keys(bars: list[Bar], events: list[MidiEvent], quarter_of: Callable[[int], float]) -> list[Bar]:
    """Those of one track, since a transposing instrument's may differ."""
    stated = [(e.track, quarter_of(e.tick), int.from_bytes(e.data[:1], signed=True)) for e in events]
    keys = [(quarter, fifths) for track, quarter, fifths in stated if track == stated[0][0] and abs(fifths) <= 7]
    places = (bisect_right(keys, bar.quarter + EPSILON, key=lambda key: key[0]) for bar in bars)
    return [bar._replace(fifths=keys[max(n - 1, 0)][1]) for bar, n in zip(bars, places, strict=True)] if keys else bars


def _bars(signatures: dict[float, tuple[int, int]], end: float) -> list[Bar]:
    """A time signature in the middle of a bar starts a new bar there."""
    changes = sorted(({0.0: (4, 4)} | signatures).items())
    bars: list[Bar] = []
    for (quarter, (numerator, denominator)), until in zip(changes, [*(q for q, _ in changes[1:]), end], strict=True):
        while quarter < min(until, end) - 1e3 * EPSILON or not bars:
            bars.append(Bar(quarter, len(bars) + 1, numerator, denominator))
            limits.check(len(bars), limits.BARS, "bars")
            quarter += 4 * numerator / denominator
    return bars
