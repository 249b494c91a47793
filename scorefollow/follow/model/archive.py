"""The container of users' learned data: a NumPy .npz of plain arrays, with a format's name and version."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import read_limited, replacing, writing

_LIMIT_BYTES = 128 * 2**20
_Layout = Mapping[str, tuple[str, int]]


def save_archive(path: Path, kind: str, version: int, **arrays: Any) -> None:
    with writing(path), replacing(path) as file:
        np.savez_compressed(file, format=f"scorefollow {kind}", version=version, **arrays)


def load_archive(
    path: Path, kind: str, version: int, layout: _Layout, added: Mapping[int, _Layout] | None = None
) -> dict[str, Any]:
    """`layout` gives the NumPy kind and dimensions of each array of version 1, and `added` those of later versions."""
    data = read_limited(path, _LIMIT_BYTES, kind)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LIMIT_BYTES:
                raise ValueError
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
        found, found_version = str(arrays["format"]), int(arrays["version"])
    except Exception:  # damage surfaces as any of a dozen types
        raise damaged(path, kind) from None
    if found != f"scorefollow {kind}":
        raise ScorefollowError(f"{path} is a {found[:40]!r} file, not a scorefollow {kind}.")
    if not 1 <= found_version <= version:
        raise ScorefollowError(f"{path} has version {found_version}, and this release reads {version}. Update it.")
    later = [entry for since, more in (added or {}).items() if since <= found_version for entry in more.items()]
    for name, (letter, dimensions) in [*layout.items(), *later]:
        array = arrays.get(name)
        if array is None or (array.dtype.kind, array.ndim) != (letter, dimensions):
            raise damaged(path, kind)
        if letter == "f" and not np.isfinite(array).all():
            raise damaged(path, kind)
    return arrays


def damaged(path: Path, kind: str) -> ScorefollowError:
    return ScorefollowError(f"{path} is damaged, or is not a scorefollow {kind}. Make it again.")
