"""Reading files within a limit, and writing them whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scorefollow.errors import ScorefollowError


def read_limited(path: Path, limit: int, what: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ScorefollowError(f"Cannot read the {what} {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise ScorefollowError(
            f"{path} is larger than {limit // 2**20} MB, the limit for a {what}. Is it the right file?"
        )
    return data


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes `path`'s place once complete, so that no reader ever sees half of it."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def writing(path: Path | str) -> Iterator[None]:
    """Turn a failure to write `path` into a message."""
    try:
        yield
    except OSError as error:
        raise ScorefollowError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def check_free(paths: Iterable[Path | None], *, overwrite: bool) -> None:
    """Refuse, before the work, outputs that would replace a file unasked or that have no folder to go in."""
    for path in filter(None, paths):
        if path.is_dir() or not path.parent.is_dir():
            raise ScorefollowError(f"Cannot write {path}: name a file in a folder that exists.")
        if path.is_file() and not overwrite:
            raise ScorefollowError(f"{path} exists: choose another name, or add --overwrite.")
