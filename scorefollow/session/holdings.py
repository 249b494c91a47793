"""What a plan has opened or worked out. The next plan takes over whatever it needs too, so a change is quick."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple, TypeVar

from scorefollow.base.errors import Notice, ScorefollowError

Held = TypeVar("Held")
Key = tuple[Hashable, ...]  # its kind, and then all that it depends on
Ready = Mapping[Key, Any]


class _Missing(NamedTuple):
    notice: Notice
    make: Callable[[], Any]


class Holdings:
    """Things with a `close` are closed on release. With `retry`, a device that was missing before is tried again.

    What was worked out `ahead` is offered too.
    """

    def __init__(self, before: "Holdings | None" = None, ahead: Ready | None = None, *, retry: bool = False) -> None:
        offered = {**(before._held if before else {}), **(ahead or {})}
        self._offered = {key: thing for key, thing in offered.items() if not (retry and isinstance(thing, _Missing))}
        self._held: dict[Key, Any] = {}

    def get(self, key: Key, make: Callable[[], Held]) -> Held:
        if key not in self._held:
            self._held[key] = self._offered[key] if key in self._offered else make()
        return self._held[key]

    def device(self, key: Key, make: Callable[[], Held]) -> Held | Notice:
        """Or why it cannot be opened. That is remembered, since to find it out takes longer than a change may."""

        def attempt() -> Any:
            try:
                return make()
            except ScorefollowError as error:
                return _Missing(error.notice, make)

        found = self.get(key, attempt)
        return found.notice if isinstance(found, _Missing) else found

    def present(self, kind: str) -> Any:
        """The device of that kind that the plan before has open, if any."""
        keys = [key for key, thing in self._offered.items() if key[0] == kind and not isinstance(thing, _Missing)]
        return self._held.setdefault(keys[0], self._offered[keys[0]]) if keys else None

    @property
    def incomplete(self) -> bool:
        return any(isinstance(thing, _Missing) for thing in self._held.values())

    def could_complete(self) -> bool:
        """Whether a device that was missing can now be opened. Any thread may ask, and it takes a while."""
        for thing in [*self._held.values()]:
            if isinstance(thing, _Missing):
                with suppress(ScorefollowError):
                    thing.make().close()
                    return True
        return False

    def release(self, *, kept_by: "Holdings | None" = None) -> None:
        """Close all that the other does not hold, the latest first."""
        held, self._held, self._offered = self._held, {}, {}
        kept = [*map(id, kept_by._held.values())] if kept_by else []
        if kept_by:
            kept_by._offered = {}
        with ExitStack() as stack:
            for thing in held.values():
                if id(thing) not in kept and hasattr(thing, "close"):
                    stack.callback(thing.close)
