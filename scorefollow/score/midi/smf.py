"""The events of a Standard MIDI File.

mido stops at faults that common programs write (a bad key signature, an empty meta event, a data byte over
127), and pretty_midi reads tempo from the first track only. This reader skips what it does not need.
"""

from collections.abc import Iterator
from typing import NamedTuple

from scorefollow.base.errors import ScorefollowError
from scorefollow.score import limits

META, SYSTEM_EXCLUSIVE = 0xFF, 0xF0
TRACK_NAME, INSTRUMENT_NAME, LYRIC, MARKER, CUE_POINT = range(3, 8)
END_OF_TRACK, TEMPO, TIME_SIGNATURE, KEY_SIGNATURE = 0x2F, 0x51, 0x58, 0x59


class MidiEvent(NamedTuple):
    tick: int
    track: int
    status: int
    data: bytes  # for a meta event: its type, then its content


class MidiFile(NamedTuple):
    events: list[MidiEvent]  # in time order
    ticks_per_quarter: int  # 0 where time is SMPTE
    ticks_per_second: float
    damaged: bool


def find_header(data: bytes) -> int:
    """Where the MIDI data begins, after any RIFF or MacBinary wrapper; -1 if this is no MIDI file."""
    return data.find(b"MThd\0\0\0", 0, 4096)


def parse(data: bytes) -> MidiFile:
    limits.check(len(data), limits.MIDI_BYTES, "bytes of MIDI")
    at = find_header(data)
    header = data[at : at + 14]
    if at < 0 or len(header) < 14:
        raise ScorefollowError("its MIDI header is missing or cut off. Export it again")
    division = int.from_bytes(header[12:])
    frames = 256 - header[12]
    per_second = (30 / 1.001 if frames == 29 else frames) * header[13] if division & 0x8000 else 0
    if not (per_second if division & 0x8000 else division):
        raise ScorefollowError("its MIDI header gives a time resolution of zero. Export it again")
    events: list[MidiEvent] = []
    track, damaged = 0, False
    while (at := data.find(b"MTrk", at)) >= 0:
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if end > len(data) or (data[end : end + 4] != b"MTrk" and data[end - 3 : end] != b"\xff\x2f\0"):
            following = data.find(b"MTrk", at + 8)  # the stated length is wrong
            end = following if following >= 0 else len(data)
        try:
            for event in _track_events(data[at + 8 : end], track):
                events.append(event)
                if len(events) > limits.MIDI_EVENTS:
                    break
        except IndexError:
            damaged = True
        track, at = track + 1, max(end, at + 4)
        limits.check(len(events) + track, limits.MIDI_EVENTS, "MIDI events")
    events.sort(key=lambda event: event.tick)
    return MidiFile(events, 0 if per_second else division, per_second, damaged)


def _track_events(data: bytes, track: int) -> Iterator[MidiEvent]:
    """Raises IndexError where the track stops making sense."""
    at = tick = running = 0
    while at < len(data):
        if data[at] < 0x80:
            tick, at = tick + data[at], at + 1
        else:
            delta, at = _number(data, at)
            tick += delta
        status = data[at]
        if status < 0x80:
            status = running
        else:
            at += 1
        if status == META:
            kind = data[at : at + 1]
            if kind == bytes((END_OF_TRACK,)):
                return
            length, at = _number(data, at + 1)
            yield MidiEvent(tick, track, META, kind + data[at : at + length])
        elif status >= 0xF0:
            length, at = (
                _number(data, at) if status in (0xF0, 0xF7) else ({0xF1: 1, 0xF2: 2, 0xF3: 1}.get(status, 0), at)
            )
            yield MidiEvent(tick, track, status, data[at : at + length])
        else:
            running, length = status, 1 if 0xC0 <= status < 0xE0 else 2
            if not status or at + length > len(data):
                raise IndexError
            yield MidiEvent(tick, track, status, data[at : at + length].translate(_CLIPPED))
        at += length


_CLIPPED = bytes(min(value, 127) for value in range(256))


def _number(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 5):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise IndexError
