"""The space that is searched: each parameter moves in steps that suit its size and its limits."""

import math
from collections.abc import Sequence
from dataclasses import fields

from scorefollow.follow.default.parameters import Parameters

Values = dict[str, float]

HELD = "first_spread", "guide_reach"  # the cases' tempo marks are too good for the one, and the other is whole
_HIGHEST = {field.name: field.metadata["range"][1] for field in fields(Parameters)}


def moved(values: Values, names: Sequence[str], steps: Sequence[float]) -> Values:
    """A step is a fifth of a weight, and a larger factor of a small chance. Zero turns a mechanism off, and stays."""
    result = {}
    for name, step in zip(names, steps, strict=True):
        value = values[name]
        if value and (highest := _HIGHEST[name]) < 1:
            odds = value / max(highest - value, 1e-3)
            odds *= math.exp(step * (0.4 + 0.1 * abs(math.log(odds))))
            value = highest * odds / (1 + odds)
        elif value:
            value *= math.exp(step * (0.2 + 0.1 * max(-math.log(value), 0)))
        result[name] = value
    return result
