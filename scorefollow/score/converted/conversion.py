"""Telling the other formats apart, and turning each into MusicXML."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import read_upto
from scorefollow.base.text import decode, decode_sheet
from scorefollow.score import limits
from scorefollow.score.converted.abc import read_abc
from scorefollow.score.converted.abc_fields import abc_tunes, is_abc
from scorefollow.score.converted.mei import read_mei
from scorefollow.score.converted.writer import Converted
from scorefollow.score.songs import choose_song

_HUMDRUM_SECONDS = 60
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
_HUMDRUM = re.compile(r"^(\*\*\w+\t+)*\*\*kern\b", re.MULTILINE)
# In a process of its own, since Verovio may crash on a damaged file
_HUMDRUM_TO_MEI = """import pathlib, sys, verovio
toolkit = verovio.toolkit()
toolkit.setOptions({"inputFrom": "humdrum", "breaks": "none", "expandNever": True})
if toolkit.loadData(sys.stdin.buffer.read().decode()):
    pathlib.Path(sys.argv[1]).write_text(toolkit.getMEI(), "utf-8")"""


def to_musicxml(data: bytes, song: str | None) -> Converted | None:
    """None if the file is of none of these kinds."""
    for suffix, signature in _FOR_MUSESCORE.items():
        if re.match(signature, data, re.DOTALL):
            return Converted(_through_musescore(data, suffix))
    opening = _lines(decode(data[:65536]))
    if re.search(r"<mei[\s>]", opening):
        limits.check(len(data), limits.TEXT_BYTES, "bytes of MEI")
        return read_mei(decode(data))
    if not (_HUMDRUM.search(opening) or is_abc(opening)):
        return None
    limits.check(len(data), limits.CONVERTED_BYTES, "bytes of ABC or Humdrum")
    text = _lines(decode_sheet(data)[0])
    if _HUMDRUM.search(opening):
        return read_mei(_through_verovio(text))
    return read_abc(tunes[choose_song([*tunes], song)] if (tunes := abc_tunes(text)) else text)


def _lines(text: str) -> str:
    return re.sub(r"\r\n?", "\n", text) + "\n"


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
        is_headless = sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
        with suppress(OSError, subprocess.SubprocessError):  # some versions crash on leaving, after a good result
            subprocess.run(
                [command, "-o", result, source],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                env=os.environ | {"QT_QPA_PLATFORM": "offscreen"} if is_headless else None,
                timeout=_MUSESCORE_SECONDS,
            )
        written = read_upto(result, limits.UNPACKED_BYTES + 1, "score") if result.exists() else b""
    limits.check(len(written), limits.UNPACKED_BYTES, "bytes as MusicXML")
    if not written.rstrip().endswith(b"</score-partwise>"):
        raise ScorefollowError(
            f"{Path(command).name} could not convert it: it is damaged, or of a newer version. Instead, {by_hand}"
        )
    return written


def _through_verovio(humdrum: str) -> str:
    """Verovio makes up a tempo where there is none."""
    text = "\n".join(line.rstrip("\t \0\x1a") for line in humdrum.split("\n") if line.strip("\t \0\x1a")) + "\n"
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "score.mei")
        with suppress(OSError, subprocess.SubprocessError):
            words = [sys.executable, "-P", "-c", _HUMDRUM_TO_MEI, str(result)]
            subprocess.run(words, input=text.encode(errors="replace"), capture_output=True, timeout=_HUMDRUM_SECONDS)
        mei = result.read_text("utf-8", "replace") if result.exists() else ""
    if "<measure" not in mei:
        raise ScorefollowError("Verovio could not read it as Humdrum. Check its spines, or convert it to MusicXML")
    return mei if re.search(r"\*MM\d", text) else re.sub(r' midi\.bpm="[^"]*"', "", mei)
