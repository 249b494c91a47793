"""An instrument model from recordings of single notes."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from scorefollow.audio.ear.front_end import FrontEnd
from scorefollow.audio.ear.network import SILENT
from scorefollow.audio.framer import HOP, Framer
from scorefollow.audio.spectrum import BINS, FLOOR, LONG, LOWEST_PITCH, PITCHES, Spectrum, contrast
from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.follow.model.instruments import Instrument
from scorefollow.follow.papers.mooring_2015.anls import BasisLearner
from scorefollow.io.files.recordings import open_recording
from scorefollow.score.score import STEPS

_SOUNDING = 0.35  # of a note's loudest band, which is a square root: 18 dB down

_LONGEST_SECONDS = 10
_NAME = re.compile(r"(?<![a-z])([a-g])(#|♯|s|b|♭)?(\d)(?!\d)", re.IGNORECASE)
_NUMBER = re.compile(r"(?<!\d)0?(2[1-9]|[3-9]\d|10[0-8])(?!\d)")


def note_spectrum(samples: Floats, rate: int, tuning_cents: float = 0.0) -> Floats:
    """One isolated note's basis, by ANLS over the frames in which it sounds, with a peak of one."""
    levels, frames = map(np.array, zip(*_frames(samples, rate, tuning_cents), strict=True))
    sounding = frames[levels >= _SOUNDING * levels.max()]
    learner = BasisLearner(1, BINS, 1.5)
    learner.learn(sounding, np.zeros(len(sounding), int))
    return np.maximum(learner.bases()[0] / learner.bases().max(), FLOOR / 4)


def _frames(samples: Floats, rate: int, tuning_cents: float) -> Iterator[tuple[float, Floats]]:
    spectrum = Spectrum()
    for _, window in Framer(rate, 2 * HOP).push(np.pad(samples, (0, rate // 20))):
        spectrum.update(window, tuning_cents)
        yield float(spectrum.bands[LONG].max()), contrast(spectrum, np.empty(BINS, np.float32))


def named_pitch(name: str) -> int | None:
    """From a name such as sax_A#3 or note-058. C4 is 60."""
    if found := _NAME.findall(name):
        step, accidental, octave = found[-1]
        return (
            STEPS[step.upper()]
            + (1 if accidental in ("#", "♯", "s", "S") else -bool(accidental))
            + 12 * (int(octave) + 1)
        )
    numbers = _NUMBER.findall(name)
    return int(numbers[0]) if len(numbers) == 1 else None


def learn_instrument(paths: Iterable[Path]) -> Instrument:
    notes = []
    for path in paths:
        try:
            notes.append((named_pitch(path.stem), *_analyse(path)))
        except ScorefollowError as error:
            warnings.warn(f"{error} It is left out.", ScorefollowWarning, 1)
    if not notes:
        raise ScorefollowError("None of the files holds a note. Record one note in each.")
    # Names may be in written pitch, call middle C C3, or be mere counters.
    offsets = Counter(heard - named for named, heard, _ in notes if named is not None)
    offset, agreeing = offsets.most_common(1)[0] if offsets else (0, 0)
    trusted = 2 * agreeing > offsets.total()
    if offsets and (offset or not trusted):
        said = f"sound {offset:+d} semitones from their names" if trusted else "do not sound as they are named"
        warnings.warn(f"The notes {said}: they are filed as they sound.", ScorefollowWarning, 1)
    spectra: dict[int, list[Floats]] = defaultdict(list)
    for named, heard, spectrum in notes:
        spectra[named + offset if trusted and named is not None else heard].append(spectrum)
    return Instrument(np.array(sorted(spectra)), np.array([np.mean(spectra[p], axis=0) for p in sorted(spectra)]))


def _analyse(path: Path) -> tuple[int, Floats]:
    """The pitch that the ear hears, and the spectrum, brought to A = 440 Hz."""
    with closing(open_recording(path)) as source:
        if source.keyboard:
            raise ScorefollowError(f"{path} is a MIDI file, which has no sound.")
        blocks = [np.zeros((1, 1), np.float32)]
        for samples, _ in source.blocks():
            blocks.append(np.nan_to_num(samples, posinf=0, neginf=0))
            if sum(map(len, blocks)) > _LONGEST_SECONDS * source.rate:
                break
    sound = np.concatenate(blocks[1:] or blocks)
    mono = np.ascontiguousarray(sound[:, np.argmax(sound.std(axis=0))])
    front_end, votes = FrontEnd(), np.zeros(PITCHES)
    for _, window in Framer(source.rate).push(mono):
        front_end.update(window)
        votes += (1 - front_end.chances[SILENT]) ** 2
    if votes.max() < 3:
        raise ScorefollowError(f"No note is heard in {path}.")
    return LOWEST_PITCH + int(np.argmax(votes)), note_spectrum(mono, source.rate, front_end.tuning.cents)
