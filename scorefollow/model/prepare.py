"""Everything that is worked out before the first note: the states, and their bases."""

import hashlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scorefollow.audio.framer import RATE
from scorefollow.audio.spectrum import BINS
from scorefollow.compiled import Floats
from scorefollow.model.anls import BasisLearner
from scorefollow.model.cache import cached
from scorefollow.model.reference import Progress, reference_frames
from scorefollow.model.states import Timeline, build_timeline
from scorefollow.model.synth import choose_synth, open_synth
from scorefollow.score.parts import followed_notes
from scorefollow.score.score import Score
from scorefollow.settings import Settings


@dataclass(frozen=True, eq=False)
class Model:
    score: Score
    timeline: Timeline
    bases: Floats  # (states, BINS)
    synth_name: str
    solo: frozenset[int] = frozenset()  # the parts in the timeline; empty for all


def prepare(
    score: Score,
    settings: Settings,
    progress: Progress = lambda _: None,
    solo: frozenset[int] = frozenset(),
    *,
    sound: bool = True,
) -> Model:
    """Without `sound` the bases are flat, for a follower that does not use them."""
    timeline = build_timeline(followed_notes(score, solo), score.tempo_map)
    if not sound:
        return Model(score, timeline, np.ones((len(timeline.states), BINS), np.float32), "", solo)
    soundfont = choose_synth(settings.synth, settings.soundfont)

    def learn() -> Floats:
        learner = BasisLearner(len(timeline.states), BINS, settings.beta)
        with closing(open_synth(RATE, soundfont)) as synth:
            for frames, states in reference_frames(timeline, synth, progress):
                learner.learn(frames, states)
        return learner.bases()

    key = f"bases {settings.beta} {_identity(soundfont)} {_digest(timeline)}"
    name = f"FluidSynth with {soundfont.name}" if soundfont else "the embedded synthesizer"
    return Model(score, timeline, cached(key, (len(timeline.states), BINS), learn), name, solo)


def _identity(soundfont: Path | None) -> str:
    return f"{soundfont.name!r} {soundfont.stat().st_size} {soundfont.stat().st_mtime_ns}" if soundfont else "embedded"


def _digest(timeline: Timeline) -> str:
    struck = [[(note.program, note.pitch, note.velocity) for note in notes] for notes in timeline.onset_notes]
    digest = hashlib.sha256(repr((timeline.states, struck)).encode())
    for array in (timeline.segment_state, timeline.segment_seconds, timeline.segment_onset):
        digest.update(array.tobytes())
    return digest.hexdigest()
