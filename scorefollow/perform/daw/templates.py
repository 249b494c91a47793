"""OSC and MIDI messages as users write them in TOML."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from scorefollow.base.errors import ScorefollowError
from scorefollow.perform.performer import Osc

_FIELD = re.compile(r"\{(\w+)\}")
_LENGTHS = {0x80: 3, 0x90: 3, 0xA0: 3, 0xB0: 3, 0xC0: 2, 0xD0: 2, 0xE0: 3}


def _rows(value: Any) -> list[Any]:
    """One message, or a list of them."""
    return list(value) if all(isinstance(item, list) for item in value) else [list(value)]


def _is_argument(value: Any) -> bool:
    if isinstance(value, str):
        return "\0" not in value and len(value) < 1000
    return isinstance(value, int | float) and math.isfinite(value) and abs(value) < 2**31


def read_osc(value: Any, source: str, fields: Collection[str] = ()) -> tuple[Osc, ...]:
    """With `fields`, an argument may be one of them in braces."""
    for row in _rows(value):
        if not (row and isinstance(row[0], str) and row[0].startswith("/") and all(map(_is_argument, row))):
            raise ScorefollowError(f'{source} cannot be {row!r:.80}. It must be like ["/address", 1, 0.5, "text"].')
        for item in row[1:]:
            if fields and isinstance(item, str) and (found := _FIELD.fullmatch(item)) and found[1] not in fields:
                raise ScorefollowError(f"{source}: {item} is unknown. The fields are {', '.join(fields)}.")
    return tuple(Osc(row[0], tuple(row[1:])) for row in _rows(value))


def fill(template: Osc, values: Mapping[str, int | float]) -> Osc:
    braced = {f"{{{name}}}": value for name, value in values.items()}
    return Osc(template.address, tuple(braced.get(a, a) if isinstance(a, str) else a for a in template.arguments))


def read_midi(value: Any, source: str) -> tuple[bytes, ...]:
    for row in _rows(value):
        whole = row and all(type(item) is int and 0 <= item < 256 for item in row)
        exclusive = whole and len(row) > 2 and (row[0], row[-1]) == (0xF0, 0xF7) and max(row[1:-1]) < 128
        if not exclusive and not (whole and len(row) == _LENGTHS.get(row[0] & 0xF0) and max(row[1:]) < 128):
            raise ScorefollowError(
                f"{source} cannot be {row!r:.80}. It must be the bytes of a channel or SysEx message, like [0xC0, 5]."
            )
    return tuple(bytes(row) for row in _rows(value))
