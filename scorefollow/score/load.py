"""Opening a score file, whose kind is told by its content."""

import os
import re
from pathlib import Path

from scorefollow.errors import ScorefollowError
from scorefollow.score import limits, smf, xml_file
from scorefollow.score.midi_score import read_midi
from scorefollow.score.musicxml import read_musicxml
from scorefollow.score.score import Score
from scorefollow.storage import read_upto
from scorefollow.text import decode, printable

_MISTAKES = {
    rb"(RIFF|RF64)....WAVE|FORM....AIF|fLaC|OggS|ID3|\xff[\xf2\xf3\xfa\xfb]|....ftyp": (
        "it is a recording. Give the score first, and the recording after --input"
    ),
    rb"%PDF|\x89PNG|\xff\xd8\xff": "it is a picture or a PDF. Export the score as MusicXML or MIDI",
}


def load_score(path: str | os.PathLike[str]) -> Score:
    """Read a MIDI or MusicXML file. Raises `ScorefollowError` if it cannot be followed."""
    path = Path(path)
    data = read_upto(path, limits.FILE_BYTES + 1, "score")
    try:
        score = _read(data, printable(path.stem))
        if not score.chords and all(score.parts[note.part].drums for note in score.notes):
            raise ScorefollowError("it has no pitched notes. Export it again with the parts to follow")
        limits.check(float(score.tempo_map.seconds(score.length)), limits.SECONDS, "seconds of music")
    except ScorefollowError as error:
        raise ScorefollowError(f"Cannot use {path} as a score: {error}.") from None
    return score


def _read(data: bytes, title: str) -> Score:
    for signature, advice in _MISTAKES.items():
        if re.match(signature, data, re.DOTALL):
            raise ScorefollowError(advice)
    limits.check(len(data), limits.FILE_BYTES, "bytes")
    if xml_file.is_zip(data) or xml_file.is_musicxml(data):
        return read_musicxml(xml_file.parse(data), title)
    if smf.find_header(data) >= 0:
        return read_midi(data, title)
    opening = decode(data[:4096]).strip().lower()
    if not opening:
        raise ScorefollowError("it is empty. Export or download it again")
    if "<html" in opening or "<!doctype html" in opening:
        raise ScorefollowError("it is a web page. Download the file itself, not the page that shows it")
    raise ScorefollowError("it is neither MIDI nor MusicXML. Export the score as one of them")
