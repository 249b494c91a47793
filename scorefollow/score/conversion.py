"""Other programs' formats, turned into MusicXML by MuseScore or music21."""

import os
import re
import shutil
import subprocess
import tempfile
import warnings
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any

from scorefollow.errors import ScorefollowError
from scorefollow.score import limits
from scorefollow.score.songs import choose_song
from scorefollow.storage import read_upto
from scorefollow.text import decode, printable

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


def to_musicxml(data: bytes, song: str | None) -> bytes | None:
    """None if the file is of none of these kinds."""
    for suffix, signature in _FOR_MUSESCORE.items():
        if re.match(signature, data, re.DOTALL):
            return _through_musescore(data, suffix)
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


def _through_music21(text: str, kind: str, song: str | None) -> bytes:
    try:
        from music21 import converter
        from music21.musicxml.m21ToXml import GeneralObjectExporter
    except ImportError:
        raise ScorefollowError(
            f"it is {kind}, which is read through music21. Run `pip install music21`, or convert it to MusicXML"
        ) from None
    text = _one_tune(text, song) if kind == "ABC" else text
    try:
        with warnings.catch_warnings(), redirect_stderr(StringIO()):
            warnings.simplefilter("ignore")
            parsed: Any = converter.parseData(text, format=kind.lower())
            return bytes(GeneralObjectExporter(parsed).parse())
    except Exception as error:  # its parsers raise many types
        cause = printable(str(error))[:100]
        raise ScorefollowError(f"music21 could not read it as {kind} ({cause}). Convert it to MusicXML") from None


def _one_tune(book: str, song: str | None) -> str:
    header, *tunes = re.split(r"^(?=X:)", book, flags=re.MULTILINE)
    titled: dict[str, str] = {}
    for number, tune in enumerate(tunes, 1):
        title = printable(found[1]) if (found := re.search(r"^T:(.*)", tune, re.MULTILINE)) else f"Tune {number}"
        titled[f"{title} ({number})" if title in titled else title] = tune
    return header + titled[choose_song([*titled], song)] if tunes else book
