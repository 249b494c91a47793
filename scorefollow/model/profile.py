"""What rehearsals taught about one player and one score. docs/learning.md gives the file's format."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scorefollow.audio.spectrum import BINS
from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.model.archive import damaged, load_archive, save_archive
from scorefollow.model.states import Timeline
from scorefollow.text import printable

VERSION = 1
_KIND = "profile"
_LAYOUT = {
    "title": ("U", 0), "notes": ("U", 0), "takes": ("i", 0), "quarters": ("f", 1), "stretches": ("f", 1),
    "spreads": ("f", 1), "states": ("U", 0), "bases": ("f", 2),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Profile:
    """Places are quarters and states are named by their notes, so that it outlives changes to the timeline."""

    title: str
    notes: str  # the digest of the followed notes
    takes: int
    quarters: Floats
    stretches: Floats  # from each of `quarters` to the next: log of (seconds played a marked second)
    spreads: Floats  # and its standard deviation between takes
    states: str  # JSON: the (program, pitch) pairs of each row of `bases`
    bases: Floats

    def save(self, path: Path) -> None:
        save_archive(path, _KIND, VERSION, **vars(self))

    def applied(self, timeline: Timeline, bases: Floats) -> Floats:
        """`bases`, with this player's where there are any."""
        rows = {json.dumps(state): row for row, state in enumerate(json.loads(self.states))}
        found = [rows.get(state_name(state)) for state in timeline.states]
        return np.array(
            [basis if row is None else self.bases[row] for row, basis in zip(found, bases, strict=True)], np.float32
        )

    def timing(self, quarters: Floats) -> tuple[Floats, Floats]:
        """The stretch and the spread at each of those places."""
        rows = np.maximum(np.searchsorted(self.quarters, quarters + 1e-6) - 1, 0)
        return self.stretches[rows], self.spreads[rows]


def state_name(state: tuple[tuple[int, int], ...]) -> str:
    return json.dumps(sorted((program % 128, pitch) for program, pitch in state))


def digest_notes(timeline: Timeline) -> str:
    notes = sorted({(round(1000 * note.quarter), note.pitch) for notes in timeline.onset_notes for note in notes})
    return hashlib.sha256(json.dumps(notes).encode()).hexdigest()


def load_profile(path: Path, timeline: Timeline) -> Profile:
    arrays = load_archive(path, _KIND, VERSION, _LAYOUT)
    profile = Profile(
        **{name: arrays[name] if dimensions else arrays[name].item() for name, (_, dimensions) in _LAYOUT.items()}
    )
    try:
        sound = profile.bases.shape == (len(json.loads(profile.states)), BINS) and (profile.bases > 0).all()
    except (ValueError, TypeError, RecursionError):
        sound = False
    timing = len(profile.quarters) == len(profile.stretches) == len(profile.spreads) > 0
    if not (sound and timing and abs(profile.stretches).max() < 10):
        raise damaged(path, _KIND)
    if profile.notes != digest_notes(timeline):
        raise ScorefollowError(
            f"{path} was learned on other notes, those of {printable(profile.title)!r}. "
            "Use the same score and --solo as in the rehearsal, or rehearse again."
        )
    return profile
