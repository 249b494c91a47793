"""Choosing a device or a port by index or by part of its name."""

from collections.abc import Mapping

from scorefollow.base.errors import ScorefollowError


def match(wanted: str, names: Mapping[int, str], what: str) -> int:
    """A whole name wins over a part of one; among equals, the first."""
    if wanted.isdecimal() and int(wanted) in names:
        return int(wanted)
    folded = wanted.casefold()
    found = sorted((name.casefold() != folded, index) for index, name in names.items() if folded in name.casefold())
    if not found:
        listing = ", ".join(f"{index} {name!r}" for index, name in names.items()) or "none"
        raise ScorefollowError(f"No {what} matches {wanted!r}. There are: {listing}.")
    return found[0][1]
