"""The scores that the page may reach: those under the chosen folder, and those that were dropped on it."""

import hashlib
import itertools
import os
import re
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import platformdirs

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import create, read_upto, replacing, writing
from scorefollow.base.text import decode, printable
from scorefollow.score import limits
from scorefollow.score.charts import ireal, typed
from scorefollow.score.load import read_score
from scorefollow.score.musicxml.xml_file import is_musicxml
from scorefollow.score.score import Score
from scorefollow.score.songs import SongNeeded
from scorefollow.session.demo import minuet

_SCORES = re.compile(r"\.(mxl|musicxml|midi?|kar|rmi|msc[zx]|gp[345x]?|abc|krn|mei|cho(rd)?(pro)?|chopro|crd|irealb)")
_MAYBE_SCORES = (".xml", ".txt", ".html", ".htm", ".pro")  # listed only if they begin like one
_OPENING_BYTES = 4096
_MOST_SCORES, _MOST_FILES = 3000, 30_000  # a home folder is listed in part, and not for minutes
_LONGEST_NAME = 60  # characters, of up to four bytes, in a file name of 255


class Piece(NamedTuple):
    """One piece of music: a file, or a song in one."""

    file: str
    song: str = ""

    @property
    def name(self) -> str:
        return self.song or printable(Path(self.file).stem.replace("_", " "))


DEMO = Piece("The demo")


def data_folder() -> Path:
    return Path(os.environ.get("SCOREFOLLOW_DATA") or platformdirs.user_data_dir("scorefollow", appauthor=False))


def safe_name(text: str) -> str:
    """Fit to be part of a file's name on any system."""
    name = re.sub(r'[\\/:*?"<>|]', " ", printable(text))[:_LONGEST_NAME].strip(" .") or "score"
    return re.sub(r"(?i)^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", "_", name)


def safe_suffix(suffix: str, otherwise: str) -> str:
    return suffix.lower() if re.fullmatch(r"\.\w{1,10}", suffix) else otherwise


def content_of(piece: Piece) -> str:
    """The size and hash of its file, by which it is known wherever it lies. Empty if that cannot be read."""
    with suppress(OSError, ValueError):
        found = Path(piece.file).stat()
        return _hashed(piece.file, found.st_size, found.st_mtime_ns) if found.st_size <= limits.FILE_BYTES else ""
    return ""


@lru_cache(_MOST_SCORES)
def _hashed(file: str, size: int, _: int) -> str:
    with Path(file).open("rb") as opened:
        return f"{size} {hashlib.file_digest(opened, 'sha256').hexdigest()[:32]}"


class Library:
    def __init__(self, folder: Path, data: Path) -> None:
        self.folder, self._kept = folder.resolve(), (data / "scores").resolve()

    def has(self, piece: Piece) -> bool:
        """A link that leads out of the folder is not followed."""
        with suppress(OSError, ValueError, RuntimeError):
            path = Path(piece.file).resolve()
            return piece == DEMO or (path.is_file() and any(map(path.is_relative_to, (self.folder, self._kept))))
        return False

    def read(self, piece: Piece) -> Score:
        if not self.has(piece):
            raise ScorefollowError(f"{piece.name} is not in {self.folder}. Drop its file on the page.")
        return minuet() if piece == DEMO else read_score(piece.file, song=piece.song or None)

    def listing(self) -> Iterator[tuple[str, Piece]]:
        """Each with the subfolder that it lies in."""
        for path in itertools.islice(filter(_looks_like_score, _walk(self.folder)), _MOST_SCORES):
            if self.has(piece := Piece(str(path))) and not path.is_relative_to(self._kept):
                yield "/".join(path.relative_to(self.folder).parent.parts), piece

    def kept(self) -> list[Piece]:
        return [Piece(str(path)) for path in _walk(self._kept)]

    def holding(self, contents: Collection[str]) -> Iterator[str]:
        """The files that have one of those contents, however they are named. Sizes go first, since they are cheap."""
        sizes = {content.partition(" ")[0] for content in contents}
        for path in itertools.chain(_walk(self.folder), _walk(self._kept)):
            with suppress(OSError):
                if (
                    str(path.stat().st_size) in sizes
                    and self.has(piece := Piece(str(path)))
                    and content_of(piece) in contents
                ):
                    yield piece.file

    def keep(self, name: str, data: bytes) -> Piece:
        """Store a dropped file, or a pasted link, if it is a score. What is stored already is never replaced."""
        name, suffix = os.path.splitext(name)  # noqa: PTH122, for which a slash may be part of the name
        stem, suffix = safe_name(name), safe_suffix(suffix, ".txt")
        for path in _walk(self._kept):
            if path.name.startswith(stem) and path.stat().st_size == len(data) and path.read_bytes() == data:
                return Piece(str(path))
        path = create(self._kept, stem, suffix)
        try:
            with writing(path), replacing(path) as file:
                file.write(data)
            with suppress(SongNeeded):
                read_score(path)
        except BaseException:
            path.unlink()
            raise
        return Piece(str(path))

    def keep_link(self, link: str) -> Piece:
        """Under the title of its song, or of its first."""
        if not ireal.LINK.match(link := link.strip()):
            raise ScorefollowError("That is no iReal Pro link, which begins with irealb://. Share the song again.")
        try:
            title = read_score(link).title
        except SongNeeded as playlist:
            title = f"{playlist.titles[0]} and {len(playlist.titles) - 1} more"
        return self.keep(f"{title}.txt", link.encode(errors="replace"))

    def shortened(self, message: str) -> str:
        """Without the folders, which the player knows."""
        for folder in (self._kept, self.folder):
            message = message.replace(f"{folder}{os.sep}", "")
        return message


def _walk(root: Path) -> Iterator[Path]:
    """Files, the shallowest first, without hidden ones."""
    folders, seen = deque([root]), 0
    while folders and seen < _MOST_FILES:
        with suppress(OSError), os.scandir(folders.popleft()) as found:
            for item in sorted(itertools.islice(found, _MOST_FILES), key=lambda item: item.name.casefold()):
                seen += 1
                if item.name.startswith("."):
                    continue
                if item.is_dir(follow_symlinks=False):
                    folders.append(Path(item))
                elif item.is_file():
                    yield Path(item)


def _looks_like_score(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix not in _MAYBE_SCORES:
        return bool(_SCORES.fullmatch(suffix))
    with suppress(ScorefollowError):
        opening = read_upto(path, _OPENING_BYTES, "score")
        text = decode(opening)
        is_plain = suffix in (".txt", ".pro")
        return is_musicxml(opening) or bool(ireal.LINK.search(text)) or (is_plain and typed.is_chart(text))
    return False
