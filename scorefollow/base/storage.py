"""Reading files within a limit, and writing them whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scorefollow.base.errors import ScorefollowError


def read_upto(path: Path, most: int, what: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise ScorefollowError(f"Cannot read the {what} {path}: {error.strerror}. Check the path.") from None


def read_limited(path: Path, limit: int, what: str) -> bytes:
    data = read_upto(path, limit + 1, what)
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


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[Path | str | None], log: str | None = None, *, overwrite: bool
) -> None:
    """Refuse outputs that would replace an input, each other, or unasked any file but the log."""
    taken = [Path(path) for path in inputs if path and os.path.isfile(path)]  # noqa: PTH113, which takes any name
    files = [(path, overwrite) for path in outputs if path]
    for path, may_replace in files + ([(Path(log), True)] if log and log != "-" else []):
        with writing(path):
            if path.is_dir() or not path.parent.is_dir():
                raise ScorefollowError(f"Cannot write {path}: name a file in a folder that exists.")
            if any(
                path.resolve() == other.resolve() or (path.is_file() and other.is_file() and path.samefile(other))
                for other in taken
            ):
                raise ScorefollowError(f"{path} is named twice, and would be overwritten: choose another name.")
            if path.is_file() and path.stat().st_size and not may_replace:
                raise ScorefollowError(f"{path} exists: choose another name, or add --overwrite.")
        taken.append(path)
