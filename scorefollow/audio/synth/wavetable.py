"""The embedded synthesizer: one harmonic wavetable and one envelope a note, with no system library."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scorefollow.audio.spectrum import hertz
from scorefollow.base import midi
from scorefollow.base.compiled import Floats

_TABLE = 4096
_RELEASE_SECONDS = 0.04
_INAUDIBLE = 1e-4


class Timbre(NamedTuple):
    slope: float  # partial n has amplitude n ** -slope ...
    corner_hz: float  # ... and falls faster above this
    even: float  # the even partials' share
    attack_seconds: float
    decay_seconds: float  # at middle C; infinite for blown and bowed notes


# Each holds from its General MIDI program up to the next.
_TIMBRES = {
    0: Timbre(0.9, 1400, 1.0, 0.003, 0.9),  # pianos
    6: Timbre(0.5, 4000, 1.0, 0.002, 0.7),  # harpsichord, clavinet
    8: Timbre(2.0, 2000, 0.5, 0.002, 0.5),  # mallets
    16: Timbre(0.8, 2500, 1.0, 0.015, np.inf),  # organs
    24: Timbre(1.0, 1800, 0.8, 0.003, 0.7),  # guitars, basses
    40: Timbre(0.9, 3500, 1.0, 0.030, np.inf),  # bowed strings
    45: Timbre(1.3, 1500, 1.0, 0.003, 0.4),  # pizzicato, harp, timpani
    48: Timbre(0.9, 3000, 1.0, 0.040, np.inf),  # string sections
    52: Timbre(0.8, 1100, 1.0, 0.040, np.inf),  # voices
    56: Timbre(0.4, 1500, 1.0, 0.020, np.inf),  # brass
    64: Timbre(0.7, 2000, 1.0, 0.020, np.inf),  # saxophones, oboes
    70: Timbre(0.1, 700, 1.0, 0.020, np.inf),  # bassoon
    71: Timbre(0.7, 2200, 0.2, 0.020, np.inf),  # clarinet
    72: Timbre(1.6, 2500, 0.8, 0.030, np.inf),  # flutes
    80: Timbre(1.0, 3000, 1.0, 0.010, np.inf),  # everything else
}
_CLICK, _CLICK_PITCH = Timbre(0.5, 4000, 1.0, 0.0005, 0.015), 91


@dataclass
class _Voice:
    channel: int
    pitch: int
    timbre: Timbre
    gain: float
    cents: float = 0.0
    age: int = 0
    down: bool = True
    released: float = np.inf  # the age in seconds at which it began to fade


class WavetableSynth:
    """Plays notes, programs, volume, a tuning's bend and the sustain pedal. Of the drums it has only the click."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._voices: list[_Voice] = []
        self._programs, self._volumes, self._pedals = [0] * 16, [100] * 16, [False] * 16
        self._cents = [0.0] * 16  # for notes that have yet to begin

    def send(self, message: bytes) -> None:
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        voices = [voice for voice in self._voices if voice.channel == channel]
        if kind == midi.PROGRAM:
            self._programs[channel] = message[1]
        elif kind == midi.BEND:
            self._cents[channel] = midi.bent_cents(message)
        elif kind == midi.CONTROL and message[1] == midi.VOLUME:
            self._volumes[channel] = message[2]
        elif kind == midi.CONTROL and message[1] == midi.SUSTAIN:
            self._pedals[channel] = message[2] >= 64
        elif kind == midi.CONTROL and message[1] in (midi.ALL_NOTES_OFF, midi.ALL_SOUND_OFF):
            for voice in voices:
                voice.down = False
        elif kind in (midi.NOTE_ON, midi.NOTE_OFF):
            for voice in voices:
                voice.down &= voice.pitch != message[1]
            if midi.is_note_on(message) and channel != midi.DRUM_CHANNEL:
                timbre = _TIMBRES[max(first for first in _TIMBRES if first <= self._programs[channel])]
                self._voices.append(_Voice(channel, message[1], timbre, _gain(message[2]), self._cents[channel]))
            elif midi.is_note_on(message) and message[1] == midi.SIDE_STICK:
                self._voices.append(_Voice(channel, _CLICK_PITCH, _CLICK, _gain(message[2])))
        for voice in voices:
            if not voice.down and not self._pedals[channel]:
                voice.released = min(voice.released, voice.age / self._rate)

    def render(self, count: int) -> Floats:
        out = np.zeros(count, np.float32)
        if count:
            self._voices = [voice for voice in self._voices if self._add(voice, out)]
        return out

    def render_stereo(self, count: int) -> Floats:
        return np.repeat(self.render(count)[:, None], 2, axis=1)

    def close(self) -> None:
        self._voices.clear()

    def _add(self, voice: _Voice, out: Floats) -> bool:
        """Mix the voice's next samples into `out`, and say whether it still sounds."""
        seconds = (voice.age + np.arange(len(out))) / self._rate
        voice.age += len(out)
        decay = voice.timbre.decay_seconds * 2 ** ((60 - voice.pitch) / 30)
        fade = np.exp(-seconds / decay - np.maximum(seconds - voice.released, 0) / _RELEASE_SECONDS)
        envelope = np.minimum(seconds / voice.timbre.attack_seconds, 1) * fade
        phase = (seconds * (hertz(voice.pitch + voice.cents / 100) * _TABLE)).astype(np.int64) % _TABLE
        gain = voice.gain * (self._volumes[voice.channel] / 100) ** 2
        out += gain * envelope * _table(voice.timbre, voice.pitch, self._rate)[phase]
        return bool(fade[-1] > _INAUDIBLE)


def _gain(velocity: int) -> float:
    return 0.2 * (velocity / 127) ** 1.5


@lru_cache(maxsize=512)
def _table(timbre: Timbre, pitch: int, rate: int) -> Floats:
    """One period, without partials that would alias."""
    fundamental = float(hertz(pitch))
    n = np.arange(1, min(int(0.48 * rate / fundamental), 96) + 1)
    amplitudes = n**-timbre.slope * np.where(n % 2, 1, timbre.even) / (1 + (n * fundamental / timbre.corner_hz) ** 2)
    spectrum = np.zeros(_TABLE // 2 + 1, complex)
    spectrum[n] = amplitudes / np.linalg.norm(amplitudes) * np.exp(1j * n**2)  # spread phases keep peaks low
    return (np.fft.irfft(spectrum) * _TABLE / 2).astype(np.float32)
