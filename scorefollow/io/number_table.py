"""Tables of numbers, such as truth and result files, with tabs, spaces, commas or semicolons between columns."""

import re
from pathlib import Path

import numpy as np

from scorefollow.compiled import Floats
from scorefollow.errors import ScorefollowError
from scorefollow.storage import read_limited
from scorefollow.text import decode, printable

_LIMIT_BYTES = 16 * 2**20


def read_numbers(path: Path, what: str) -> tuple[list[str], Floats]:
    """The names in the last line before the numbers, in lower case, and the rows."""
    header: list[str] = []
    rows: list[list[float]] = []
    for number, line in enumerate(decode(read_limited(path, _LIMIT_BYTES, what)).splitlines(), 1):
        line = re.sub("[\"'\0\x1a\ufeff]", "", line).strip(" \t\xa0;,")
        if not line or line.startswith("#"):
            continue
        by_commas = not re.search(r"[\t;]|[^\s,]\s+[^\s,]", line)
        words = [word.strip() for word in re.split("," if by_commas else r"[;\s]+", line)]
        try:
            row = [float(word.replace(",", ".").replace("−", "-")) for word in words]
        except ValueError:
            row = []
        if not row and not rows:
            header = [word.lower() for word in words]
        elif not row or not np.isfinite(row).all() or len(row) != len(rows[0] if rows else row):
            raise ScorefollowError(
                f"{path}, line {number}: {printable(line)[:40]!r} is not a row of numbers like the others."
            )
        else:
            rows.append(row)
    if not rows or len(rows[0]) < 2:
        raise ScorefollowError(f"{path} has no rows of numbers. Is it the {what}?")
    return header, np.array(rows)


def read_truth(path: Path) -> tuple[str, Floats]:
    """The second column's name, quarter or measure, and rows of (seconds, place) in time order."""
    header, rows = read_numbers(path, "truth file")
    place = "measure" if "measure" in header else "quarter"
    named = len(header) == rows.shape[1] and {"time", place} <= {*header}
    if not named and (rows.shape[1] != 2 or header[:1] in (["quarter"], ["measure"])):
        raise ScorefollowError(
            f"{path} is not a truth file: it needs the columns time and quarter, or time and measure."
        )
    rows = rows[:, [header.index("time"), header.index(place)]] if named else rows
    return place, rows[np.argsort(rows[:, 0], kind="stable")]
