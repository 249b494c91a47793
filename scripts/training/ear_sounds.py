"""Instruments, rooms and noises for the ear's training audio."""

import subprocess
import tempfile

import numpy as np
import soundfile
import soxr
from ear_music import Note, log_uniform
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve

from scorefollow.audio.spectrum import hertz
from scorefollow.audio.synth.synth import Synth, render
from scorefollow.base import midi

RATE = 22_050


def unit(sound: np.ndarray) -> np.ndarray:
    return sound / (np.sqrt(np.mean(sound**2)) + 1e-9)


def wander(random: Generator, count: int, span: float) -> np.ndarray:
    """Smooth noise of unit size that changes over `span` points."""
    return unit(gaussian_filter1d(random.normal(size=count), span, mode="wrap"))


def sampled(
    random: Generator, synth: Synth, program: int, notes: list[Note], pedal: list, count: int, *, bends: bool
) -> np.ndarray:
    """A sound font's instrument. Shifting the keys and tuning back gives it other bodies than its own."""
    shift = int(random.integers(-3, 4))
    detune = random.normal(0, 0.07)
    messages = [(0.0, midi.control(0, number, 0)) for number in (midi.ALL_SOUND_OFF, midi.SUSTAIN, 101, 100)]
    messages += [(0.0, midi.control(0, 6, 4)), (0.0, midi.program(0, program))]  # bends span 4 semitones

    def bend(time: float, semitones: float) -> None:
        value = int(np.clip(8192 + 2048 * (semitones + detune - shift), 0, 16383))
        messages.append((time, bytes((midi.BEND, value & 127, value >> 7))))

    bend(0.0, 0.0)
    depth, speed = random.uniform(0, 0.25) * (random.random() < 0.6), random.uniform(4.5, 7)
    for note in notes:
        off = random.normal(0, 0.09)
        for time in np.arange(note.start, note.end, 0.025) if bends else ():
            bend(time, off + depth * min((time - note.start) / 0.3, 1) * np.sin(2 * np.pi * speed * time))
        messages.append((note.start, midi.note_on(0, note.pitch + shift, note.velocity)))
        messages.append((note.end, midi.note_off(0, note.pitch + shift)))
    for down, up in pedal:
        messages += [(down, midi.control(0, midi.SUSTAIN, 127)), (up, midi.control(0, midi.SUSTAIN, 0))]
    messages.sort(key=lambda pair: pair[0])
    sound = np.concatenate(list(render(synth, messages, RATE, tail=2.0)))[:count]
    return np.pad(sound, (0, count - len(sound)))


def gliding(random: Generator, notes: list[Note], count: int, *, singer: bool) -> np.ndarray:
    """One continuous tone that slurs, scoops and breathes between notes, which sound fonts never do."""
    step = 50
    points, rate = count // step + 1, RATE / step
    time = np.arange(points) / rate
    pitch, level, hiss, vowel = np.full(points, float(notes[0].pitch)), *np.zeros((3, points))
    depth, speed = random.uniform(0, 0.5 if singer else 0.3) * (random.random() < 0.7), random.uniform(4.5, 7)
    tongued, last_end = random.random(), -1.0
    for note in notes:
        a, b = int(note.start * rate), int(note.end * rate) + 2
        age = time[a:] - note.start
        scoop = random.normal(-0.6, 0.8) if singer else random.normal(0, 0.15)
        pitch[a:] = note.pitch + random.normal(0, 0.25 if singer else 0.09) + scoop * np.exp(-age.clip(0) / 0.05)
        pitch[a:] += depth * np.minimum(age / 0.35, 1) * np.sin(2 * np.pi * speed * age)
        level[a:b] = (note.velocity / 80) ** 1.2
        vowel[a:] = random.random()
        repeated = a > 3 and abs(pitch[a - 3] - note.pitch) < 0.7
        if repeated or note.start - last_end > 0.03 or random.random() < tongued:
            gap = int(random.uniform(0.015, 0.09 if singer else 0.04) * rate)
            level[max(a - gap, 0) : a] *= random.uniform(0, 0.4)
            level[a:b] *= 1 - 0.85 * np.exp(-age[: b - a].clip(0) / log_uniform(random, 0.008, 0.07))
            hiss[max(a - gap * singer, 0) : a + 8] = log_uniform(random, 0.005, 0.2)
        else:
            level[max(a - 5, 0) : a + 5] *= random.uniform(0.3, 1)
        last_end = note.end
    pitch = gaussian_filter1d(pitch, rate * (random.uniform(0.012, 0.035) if singer else random.uniform(0.002, 0.012)))
    pitch += wander(random, points, 15) * (0.13 if singer else 0.03) + wander(random, points, 1.5) * 0.03
    level = gaussian_filter1d(level, rate * 0.005) * np.exp(0.25 * wander(random, points, 60))
    vowel = gaussian_filter1d(vowel, rate * 0.015) * (1 if singer else 0.3)
    bodies = [wander(random, 400, random.uniform(1.5, 12)) * random.uniform(0.3, 1.1) for _ in range(2)]
    slope, even = random.uniform(0.5, 1.9), 1 if random.random() < 0.8 else random.uniform(0.1, 0.5)
    fine = np.arange(count) / step

    def smooth(values: np.ndarray) -> np.ndarray:
        return np.interp(fine, np.arange(points), values).astype(np.float32)

    phase = (np.cumsum(smooth(hertz(pitch)), dtype=float) / RATE % 1 * 2 * np.pi).astype(np.float32)
    sound = np.zeros(count, np.float32)
    for n in range(1, min(int(6000 / hertz(pitch.min())), 24) + 1):
        first, second = (np.interp(2.5 * (pitch + 12 * np.log2(n)), np.arange(400), body) for body in bodies)
        gain = np.exp(first + vowel * (second - first) + 0.12 * wander(random, points, 12)) * n**-slope
        gain *= level ** (1 + 0.04 * n) * (n * hertz(pitch) < 7000) * (1 if n % 2 else even)
        sound += smooth(gain) * np.sin(n * phase + np.float32(random.uniform(0, 6)))
    return unit(sound) + noise(random, count) * smooth(hiss + level * log_uniform(random, 0.003, 0.08))


def filtered(sound: np.ndarray, gain_of_octave) -> np.ndarray:
    """Filter with minimum phase, as microphones do: no sound arrives before its cause."""
    octaves = np.log2(np.maximum(np.fft.rfftfreq(2048, 1 / RATE), 20) / 1000)
    cepstrum = np.fft.irfft(np.log(np.maximum(gain_of_octave(octaves), 1e-4)))
    cepstrum[1:1024], cepstrum[1025:] = 2 * cepstrum[1:1024], 0
    return fftconvolve(sound, np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:1024].astype(np.float32))[: len(sound)]


def coloured(random: Generator, sound: np.ndarray) -> np.ndarray:
    bumps, tilt = wander(random, 100, random.uniform(1, 8)) * random.uniform(0, 0.6), random.normal(0, 0.25)
    low = np.log2(log_uniform(random, 25, 400) / 1000)
    high = np.log2(log_uniform(random, 3000, 20000) / 1000)

    def gain(octaves: np.ndarray) -> np.ndarray:
        shape = np.exp(np.interp(octaves, np.linspace(-6, 4, 100), bumps) + tilt * octaves)
        return shape / (1 + 4 ** (low - octaves)) / (1 + 64 ** (octaves - high))

    return unit(filtered(sound, gain))


def noise(random: Generator, count: int) -> np.ndarray:
    tilt = random.uniform(-1, 0.1)
    return unit(filtered(random.normal(size=count).astype(np.float32), lambda octaves: 2 ** (tilt * octaves)))


def room(random: Generator, sound: np.ndarray, wetter_db: float) -> np.ndarray:
    seconds = log_uniform(random, 0.2 + wetter_db / 10, 3)
    time = np.arange(int(seconds * RATE)) / RATE
    tail = random.normal(size=len(time)) * 10 ** (-3 * time / seconds) * (time > random.uniform(0.003, 0.03))
    response = tail / np.linalg.norm(tail) * 10 ** ((random.uniform(-16 + wetter_db, 7) + wetter_db) / 20)
    response[0] = 1
    return unit(fftconvolve(sound, response.astype(np.float32))[: len(sound)])


def disturbance(random: Generator, count: int) -> np.ndarray:
    """Talk, or bursts of noise such as coughs, knocks and applause."""
    if random.random() < 0.5:
        syllables = [random.choice(list("bdfgklmnprstvw")) + random.choice(list("aeiou")) for _ in range(90)]
        text = "".join(syllable + random.choice(["", "", " ", " ", "n ", ", "]) for syllable in syllables)
        voice = f"{random.choice(['en', 'de', 'fr', 'it'])}+{random.choice(['m1', 'm3', 'm7', 'f2', 'f4'])}"
        with tempfile.NamedTemporaryFile(suffix=".wav") as file:
            options = ["-v", voice, "-p", str(random.integers(20, 90)), "-s", str(random.integers(130, 200))]
            subprocess.run(["espeak-ng", *options, "-w", file.name, text], check=True)
            speech, rate = soundfile.read(file.name, dtype="float32")
        return unit(np.resize(soxr.resample(speech, rate, RATE), count))
    clicks = (random.random(count) < log_uniform(random, 0.5, 60) / RATE) * random.exponential(size=count)
    fade = np.exp(-np.arange(RATE // 2) / (RATE * log_uniform(random, 0.004, 0.1)))
    return coloured(random, noise(random, count) * fftconvolve(clicks, fade)[:count])
