"""Loading sounddevice, and finding its devices."""

from typing import Any, Literal

from scorefollow.errors import ScorefollowError
from scorefollow.io.devices.matching import match
from scorefollow.io.devices.native import hushed

Direction = Literal["input", "output"]


def library() -> Any:
    try:
        with hushed():
            import sounddevice
    except (ImportError, OSError):
        raise ScorefollowError(
            "PortAudio is needed for sound devices: install it (apt install libportaudio2), or use --input FILE."
        ) from None
    return sounddevice


def devices(direction: Direction) -> dict[int, dict[str, Any]]:
    return {device["index"]: device for device in library().query_devices() if device[f"max_{direction}_channels"]}


def find_device(wanted: str | None, direction: Direction) -> dict[str, Any]:
    """The device that matches, or with None the system's default."""
    found = devices(direction)
    if wanted is not None:
        return found[match(wanted, {index: device["name"] for index, device in found.items()}, f"{direction} device")]
    if not found:
        raise ScorefollowError(f"There is no sound {direction} device: connect one, or work with files.")
    return found.get(library().default.device[direction], next(iter(found.values())))
