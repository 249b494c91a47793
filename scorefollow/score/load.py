"""Opening a score file, whose kind is told by its content."""

import os
from pathlib import Path

from scorefollow.errors import ScorefollowError
from scorefollow.score import limits, smf
from scorefollow.score.midi_score import read_midi
from scorefollow.score.score import Score
from scorefollow.storage import read_limited


def load_score(path: str | os.PathLike[str]) -> Score:
    """Read a MIDI file. Raises `ScorefollowError` if it cannot be followed."""
    path = Path(path)
    data = read_limited(path, limits.FILE_BYTES, "score")
    try:
        if smf.find_header(data) < 0:
            raise ScorefollowError("it is not a MIDI file. Export the score as MIDI")
        score = read_midi(data, path.stem)
        if all(score.parts[note.part].drums for note in score.notes):
            raise ScorefollowError("it has no pitched notes. Export it again with the parts to follow")
        limits.check(float(score.tempo_map.seconds(score.length)), limits.SECONDS, "seconds of music")
    except ScorefollowError as error:
        raise ScorefollowError(f"Cannot use {path} as a score: {error}.") from None
    return score
