"""A real-time score follower. Its public names are those of `public`, which is imported on first use."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scorefollow.session.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name == "__all__" or name[0].isupper() or name.startswith(("build_", "load_")):
            return getattr(importlib.import_module("scorefollow.session.public"), name)
        raise AttributeError(f"module 'scorefollow' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))
