"""Tables of numbers, such as truth and result files, with tabs, spaces, commas or semicolons between columns."""

import math
import re
import unicodedata
from pathlib import Path

import numpy as np

from scorefollow.base.compiled import Floats
from scorefollow.base.errors import ScorefollowError
from scorefollow.base.storage import read_limited
from scorefollow.base.text import decode, printable

_LIMIT_BYTES = 16 * 2**20
_PLACES = ("quarter", "measure")


def read_numbers(path: Path, what: str) -> tuple[str | None, Floats]:
    """If a header names time and one of quarter and measure, that name and just those two columns."""
    text = unicodedata.normalize("NFKC", decode(read_limited(path, _LIMIT_BYTES, what)))
    place, columns, rows = None, None, list[list[float]]()
    for number, line in enumerate(re.sub("[\"'\0\x1a\ufeff]", "", text).lower().splitlines(), 1):
        cells = _cells(line)
        if not any(cells) or line.lstrip().startswith("# "):
            continue
        row = [*map(_number, (cells[n] if n < len(cells) else "" for n in columns) if columns else filter(None, cells))]
        if not rows and not place and all(map(math.isnan, row)):
            cells = ["time" if cell == "onset_time" else cell for cell in cells]  # as `align --csv` names it
            place = next((name for name in _PLACES if name in cells and "time" in cells), None)
            columns = [cells.index("time"), cells.index(place)] if place else None
        elif not np.isfinite(row).all() or len(row) != len(rows[0] if rows else row):
            raise ScorefollowError(f"{path}, line {number}: {printable(line)[:40]!r} is not a full row of numbers.")
        else:
            rows.append(row)
    if not rows or len(rows[0]) < 2:
        raise ScorefollowError(f"{path} has no rows of two or more numbers. Is it the {what}?")
    return place, np.array(rows)


def read_truth(path: Path) -> tuple[str, Floats]:
    """The second column's name, quarter or measure, and rows of (seconds, place) in time order."""
    place, rows = read_numbers(path, "truth file")
    if rows.shape[1] != 2:
        raise ScorefollowError(f"{path} is not a truth file: it needs the columns time, and quarter or measure.")
    return place or "quarter", rows[np.argsort(rows[:, 0], kind="stable")]


def _cells(line: str) -> list[str]:
    spaced = re.search(r"[^\s,]\s+[^\s,]", line) and not re.search("[a-z].*,|,.*[a-z]", line)
    separator = "\t" if "\t" in line.strip() else ";" if ";" in line else None if spaced else ","
    return [cell.strip() for cell in line.split(separator)]


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
