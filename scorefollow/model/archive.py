"""The container of users' learned data: a NumPy .npz of plain arrays, with a format's name and version."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scorefollow.errors import ScorefollowError
from scorefollow.storage import read_limited, replacing, writing

_LIMIT_BYTES = 128 * 2**20


def save_archive(path: Path, kind: str, version: int, **arrays: Any) -> None:
    with writing(path), replacing(path) as file:
        np.savez_compressed(file, format=f"scorefollow {kind}", version=version, **arrays)


def load_archive(path: Path, kind: str, version: int, layout: Mapping[str, tuple[str, int]]) -> dict[str, Any]:
    """`layout` gives each array's NumPy kind and number of dimensions."""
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
    if found_version != version:
        raise ScorefollowError(f"{path} has version {found_version}, and this release reads {version}. Update it.")
    for name, (letter, dimensions) in layout.items():
        array = arrays.get(name)
        if array is None or (array.dtype.kind, array.ndim) != (letter, dimensions):
            raise damaged(path, kind)
        if letter == "f" and not np.isfinite(array).all():
            raise damaged(path, kind)
    return arrays


def damaged(path: Path, kind: str) -> ScorefollowError:
    return ScorefollowError(f"{path} is damaged, or is not a scorefollow {kind}. Make it again.")
