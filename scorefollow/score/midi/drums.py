"""Which channels of a MIDI file are drums: the tenth, and any that a GS, XG or General MIDI 2 message makes so."""

import re
from collections.abc import Sequence

from scorefollow.base import midi
from scorefollow.score.midi.smf import SYSTEM_EXCLUSIVE, MidiEvent

_GS = re.compile(rb"\x41.\x42\x12", re.DOTALL)
_GS_RHYTHM = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_GS_CHANNELS = (9, *range(9), *range(10, 16))  # GS counts the drums' part first
_XG = re.compile(rb"\x43[\x10-\x1f]\x4c")
_XG_PART_MODE = re.compile(rb"\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])\x07(.)", re.DOTALL)
_BANK_SELECT, _GM2_DRUMS, _GM2_MELODY, _XG_DRUMS = 0, 120, 121, (126, 127)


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
