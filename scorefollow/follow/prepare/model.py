"""Everything that is worked out before the first note: the states, and their bases."""

import hashlib
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scorefollow.audio.framer import RATE
from scorefollow.audio.spectrum import BINS
from scorefollow.audio.synth.synth import choose_synth, open_synth
from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError
from scorefollow.base.settings import Settings
from scorefollow.follow.model.chart import Chart, build_chart
from scorefollow.follow.model.instruments import Instrument, load_instrument
from scorefollow.follow.model.profile import Profile, load_profile
from scorefollow.follow.model.states import Timeline, build_timeline
from scorefollow.follow.papers.mooring_2015.anls import BasisLearner
from scorefollow.follow.papers.note_pairs_2019.combinations import Combinations, combine
from scorefollow.follow.prepare.cache import cached
from scorefollow.follow.prepare.cuts import as_marked
from scorefollow.follow.prepare.reference import Progress, reference_frames
from scorefollow.score.parts import choose_parts, followed_notes
from scorefollow.score.score import Note, Score


@dataclass(frozen=True, eq=False)
class Model:
    score: Score
    timeline: Timeline
    bases: Floats  # (states, BINS)
    synth_name: str
    solo: frozenset[int] = frozenset()  # the parts in the timeline; empty for all
    combinations: Combinations | None = None
    profile: Profile | None = None
    chart: Chart | None = None  # for a lead sheet, which has no bases


def prepare(
    score: Score,
    settings: Settings,
    progress: Progress = lambda _: None,
    solo: frozenset[int] = frozenset(),
    *,
    sound: bool = True,
) -> Model:
    """Without `sound` the bases are flat, for a follower that does not use them. The model's score is `as_marked`."""
    score = as_marked(score, settings)
    if settings.path in ("chart", "song", "beats"):
        if settings.profile or settings.instruments:
            raise ScorefollowError("Profiles and instrument models are for written-out scores: add --config default.")
        chart = build_chart(score, as_song=settings.path == "song")
        return Model(score, build_timeline(chart.voicing(), score.tempo_map), np.ones((0, BINS)), "", solo, chart=chart)
    notes, assigned = _assign_instruments(score, followed_notes(score, solo), settings)
    timeline = build_timeline(notes, score.tempo_map)
    profile = load_profile(Path(settings.profile), score, timeline) if settings.profile else None
    if not sound:
        return Model(score, timeline, np.ones((len(timeline.states), BINS), np.float32), "", solo, None, profile)
    soundfont = choose_synth(settings.synth, settings.soundfont)

    def learn() -> Floats:
        learner = BasisLearner(len(timeline.states), BINS, settings.beta)
        with closing(open_synth(RATE, soundfont)) as synth:
            for frames, states in reference_frames(timeline, synth, progress):
                learner.learn(frames, states)
        return learner.bases()

    bases = cached(
        f"bases {settings.beta} {_identity(soundfont)} {_digest(timeline)}", (len(timeline.states), BINS), learn
    )
    combinations = combine(timeline, bases, assigned) if assigned or settings.distortion == "note-pairs" else None
    bases = combinations.bases() if combinations else bases
    name = f"FluidSynth with {soundfont.name}" if soundfont else "the embedded synthesizer"
    return Model(
        score, timeline, profile.applied(timeline, bases) if profile else bases, name, solo, combinations, profile
    )


def _assign_instruments(
    score: Score, notes: list[Note], settings: Settings
) -> tuple[list[Note], dict[int, Instrument]]:
    """A part with a model of its own has a multiple of 128 added to its program, to set it apart."""
    assigned: dict[int, Instrument] = {}
    for number, entry in enumerate(settings.instruments, 1):
        wanted, _, path = entry.partition("=")
        parts, instrument = choose_parts(score, wanted), load_instrument(Path(path))
        notes = [n._replace(program=n.program % 128 + 128 * number) if n.part in parts else n for n in notes]
        assigned |= {note.program: instrument for note in notes if note.part in parts}
    return notes, assigned


def _identity(soundfont: Path | None) -> str:
    return f"{soundfont.name!r} {soundfont.stat().st_size} {soundfont.stat().st_mtime_ns}" if soundfont else "embedded"


def _digest(timeline: Timeline) -> str:
    struck = [[(note.program, note.pitch, note.velocity) for note in notes] for notes in timeline.onset_notes]
    digest = hashlib.sha256(repr((timeline.states, struck)).encode())
    for array in (timeline.segment_state, timeline.segment_seconds, timeline.segment_onset):
        digest.update(array.tobytes())
    return digest.hexdigest()
