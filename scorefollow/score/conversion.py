"""Other programs' formats, turned into MusicXML by MuseScore or music21."""

import os
import re
import shutil
import subprocess
import tempfile
import warnings
from contextlib import redirect_stderr
from io import StringIO
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import read_upto
from scorefollow.base.text import decode, printable
from scorefollow.score import limits
from scorefollow.score.songs import choose_song, told_apart

_MUSESCORE_SECONDS = 120
# The newest first, since it opens the files of the older ones
_COMMANDS = ("mscore4portable", "musescore4", "mscore4", "MuseScore4", "musescore", "mscore", "musescore3", "mscore3")
_INSTALLED = (
    "/Applications/MuseScore 4.app/Contents/MacOS/mscore",
    "/Applications/MuseScore 3.app/Contents/MacOS/mscore",
    "C:/Program Files/MuseScore 4/bin/MuseScore4.exe",
    "C:/Program Files/MuseScore 3/bin/MuseScore3.exe",
)
# By the suffix that MuseScore needs to see
_FOR_MUSESCORE = {
    ".mscz": rb"\APK\x03\x04.*\.mscx",
    ".gp": rb"\APK\x03\x04.*Content/score\.gpif",
    ".mscx": rb"\A.{0,200}<museScore ",
    ".gpx": rb"\ABCF[ZS]",
    **{f".gp{version}": rb"\A.FICHIER GUITAR PRO [vL]%d" % version for version in (3, 4, 5)},
}
_FOR_MUSIC21 = {
    "ABC": re.compile(r"^(X: ?\d+ *$|%abc|L: ?1/\d)(?s:.*)^K:|\A(?:[A-Z]:.*\n){2,20}K:", re.MULTILINE),
    "Humdrum": re.compile(r"^(\*\*\w+\t)*\*\*kern\b", re.MULTILINE),
    "MEI": re.compile(r"<mei[\s>]"),
}


# Signs of form in a source, each with what shows that music21 kept it
_LOSSES = {
    "repeats": (r":\||rptend", rb'direction="backward"'),
    "D.C. or D.S.": (r"(?i)\bD\. ?[CS]\.|da ?capo|dal ?segno", rb"(?i)\bD\. ?[CS]\.|da ?capo|dal ?segno"),
    "order of parts": (r"(?m)\A(?:(?!K:).*\n)*?P: ?[A-Z(][A-Z\d(). ]+$", rb"(?!)"),
}


class Converted(NamedTuple):
    musicxml: bytes
    doubts: tuple[str, ...] = ()


def to_musicxml(data: bytes, song: str | None) -> Converted | None:
    """None if the file is of none of these kinds."""
    for suffix, signature in _FOR_MUSESCORE.items():
        if re.match(signature, data, re.DOTALL):
            return Converted(_through_musescore(data, suffix))
    opening = "\n".join(decode(data[:16384]).splitlines())
    for kind, pattern in _FOR_MUSIC21.items():
        if pattern.search(opening):
            limits.check(len(data), limits.CONVERTED_BYTES, f"bytes of {kind}")
            return _through_music21("\n".join(decode(data).splitlines()) + "\n", kind, song)
    return None


def find_musescore() -> str | None:
    named = os.environ.get("SCOREFOLLOW_MUSESCORE")
    return next(filter(None, map(shutil.which, [named] if named else (*_COMMANDS, *_INSTALLED))), None)


def _through_musescore(data: bytes, suffix: str) -> bytes:
    program = "MuseScore" if suffix.startswith(".msc") else "Guitar Pro"
    by_hand = f"open it in {program} and choose File > Export > MusicXML"
    if not (command := find_musescore()):
        raise ScorefollowError(
            f"it is a {program} file, and MuseScore, which reads those, was not found. "
            f"Install it from musescore.org, or name its program in SCOREFOLLOW_MUSESCORE, or {by_hand}"
        )
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "score" + suffix), Path(folder, "score.musicxml")
        source.write_bytes(data)
        has_screen = os.name == "nt" or command.startswith("/Applications")
        try:
            subprocess.run(
                [command, "-o", result, source],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                env=None if has_screen else os.environ | {"QT_QPA_PLATFORM": "offscreen"},
                timeout=_MUSESCORE_SECONDS,
                check=True,
            )
            return read_upto(result, limits.UNPACKED_BYTES, "score")
        except (OSError, subprocess.SubprocessError, ScorefollowError):
            raise ScorefollowError(
                f"{Path(command).name} could not convert it: it is damaged, or of a newer version. Instead, {by_hand}"
            ) from None


def _through_music21(text: str, kind: str, song: str | None) -> Converted:
    try:
        from music21 import converter
        from music21.musicxml.m21ToXml import GeneralObjectExporter
    except ImportError:
        raise ScorefollowError(
            f"it is {kind}, which is read through music21. Run `pip install music21`, or convert it to MusicXML"
        ) from None
    if kind == "ABC" and (tunes := abc_tunes(text)):
        text = tunes[choose_song([*tunes], song)]
    try:
        with warnings.catch_warnings(), redirect_stderr(StringIO()):
            warnings.simplefilter("ignore")
            parsed: Any = converter.parseData(text, format=kind.lower())
            for part in list(parsed.recurse().getElementsByClass("Part")):
                _keep_short_bars(part)
            musicxml = GeneralObjectExporter(parsed).parse().replace(b">Music21 Fragment<", b"><")
    except Exception as error:  # its parsers raise many types
        cause = printable(str(error))[:100]
        raise ScorefollowError(f"music21 could not read it as {kind} ({cause}). Convert it to MusicXML") from None
    lost = (what for what, (sign, kept) in _LOSSES.items() if re.search(sign, text) and not re.search(kept, musicxml))
    return Converted(musicxml, tuple(f"music21 did not keep its {what}: convert it to MusicXML." for what in lost))


def _keep_short_bars(part: Any) -> None:
    """music21 would fill both halves of a divided bar with rests, and call the second bar 0."""
    measures = list(part.getElementsByClass("Measure"))
    if measures and not measures[-1].recurse().notesAndRests:
        part.remove(measures.pop())
    for before, measure in pairwise(measures):
        measure.number = measure.number or before.number
    for measure in measures:
        if measure.duration.quarterLength and not measure.paddingLeft:
            measure.paddingRight = max(measure.barDuration.quarterLength - measure.duration.quarterLength, 0)


def abc_tunes(book: str) -> dict[str, str]:
    """By titles that tell them apart, each with the book's own header."""
    header, *tunes = re.split(r"^(?=X:)", book, flags=re.MULTILINE)
    found = (re.search(r"^T:(.*)", tune, re.MULTILINE) for tune in tunes)
    titles = [printable(title[1]) if title else f"Tune {n}" for n, title in enumerate(found, 1)]
    titles = told_apart(titles, [str(n + 1) for n in range(len(titles))])
    return {title: header + tune for title, tune in zip(titles, tunes, strict=True)}
