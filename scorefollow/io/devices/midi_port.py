"""MIDI ports of every system that RtMidi can reach, such as ALSA and JACK."""

import contextlib
import ctypes
import importlib
import re
import sys
import time
from collections.abc import Callable
from typing import Any, Literal

from scorefollow.base.errors import Notice, ScorefollowError
from scorefollow.io.devices.matching import match
from scorefollow.io.devices.native import hushed

VIRTUAL = "virtual"
Kind = Literal["MidiIn", "MidiOut"]
_CLIENT = "scorefollow"
_REOPEN_TRIES, _REOPEN_SECONDS = 20, 0.5


def _library() -> Any:
    # The wheels bundle a JACK library, which reaches only servers that speak its own protocol.
    # The system's is loaded first, and answers in its place.
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
    for name in ("rtmidi", "supriya_midi"):  # the second mirrors the first, which has no wheels after Python 3.12
        with contextlib.suppress(ImportError):
            return importlib.import_module(name)
    raise ScorefollowError("MIDI ports need RtMidi: pip install python-rtmidi, and on Linux apt install libasound2.")


def _clients(kind: Kind) -> list[Any]:
    library, clients = _library(), []
    for api in (getattr(library, "get_compiled_api", None) or library.get_compiled_apis)():
        if library.get_api_name(api) == "dummy":
            continue
        with contextlib.suppress(library.RtMidiError, RuntimeError), hushed():  # that system is not running
            client = getattr(library, kind)(api, _CLIENT)
            client.get_ports()
            clients.append(client)
    return clients


def port_names(kind: Kind) -> list[str]:
    clients = _clients(kind)
    with hushed():
        names = [name for client in clients for name in client.get_ports()]
        for client in clients:
            client.delete()
    return names


def _open(wanted: str, kind: Kind) -> tuple[Any, str | None]:
    """The port, and the name of what it is connected to. `virtual[:NAME]` makes one that others can connect to."""
    word, _, name = wanted.partition(":")
    if word.lower() == VIRTUAL and sys.platform == "win32":
        raise ScorefollowError(
            "Windows has no virtual MIDI ports: make one with a driver such as loopMIDI, and name it."
        )
    clients, chosen, peer = _clients(kind), None, None
    own = "in" if kind == "MidiIn" else "out"
    try:
        with hushed():
            if word.lower() != VIRTUAL:
                ports = [(client, n, name) for client in clients for n, name in enumerate(client.get_ports())]
                client, number, peer = ports[match(wanted, {n: port[2] for n, port in enumerate(ports)}, "MIDI port")]
                client.open_port(number, own)
            elif clients:
                client = clients[0]
                client.open_virtual_port(name or own)
            else:
                raise ScorefollowError("No MIDI system is running: start JACK, or load ALSA's snd-seq module.")
            chosen = client
    except (_library().RtMidiError, RuntimeError) as error:
        raise ScorefollowError(f"Cannot open the MIDI port {wanted!r}: {error} Is another program using it?") from None
    finally:
        for client in clients:
            if client is not chosen:
                client.delete()
    return chosen, peer


def _stem(name: str) -> str:
    """Without the numbers that ALSA and Windows append, which change as devices come and go."""
    return re.sub(r" \d+$" if sys.platform == "win32" else r" \d+:\d+$", "", name)


class MidiIn:
    """Calls `receive` with each message, on RtMidi's thread."""

    def __init__(self, wanted: str, receive: Callable[[bytes], None]) -> None:
        self._port, self._peer = _open(wanted, "MidiIn")
        self._receive, self._connected = receive, True
        self._errors = (_library().RtMidiError, RuntimeError)
        self._port.set_callback(self._callback)

    def check(self) -> bool:
        """Whether the sender is there. One that has returned is connected again: RtMidi tells of neither."""
        if self._peer is None:
            return True
        with contextlib.suppress(*self._errors):  # the list may change while it is read
            stems = [_stem(name) for name in self._port.get_ports()]
            if _stem(self._peer) not in stems:
                self._connected = False
            elif not self._connected:
                self._port.close_port()
                self._port.open_port(stems.index(_stem(self._peer)), "in")
                self._port.set_callback(self._callback)
                self._connected = True
        return self._connected

    def close(self) -> None:
        self._port.close_port()
        self._port.delete()

    def _callback(self, event: tuple[list[int], float] | list[int], *_: object) -> None:
        """python-rtmidi passes the bytes with a time stamp, and supriya-midi passes them alone."""
        self._receive(bytes(event[0] if isinstance(event, tuple) else event))


class MidiOut:
    def __init__(self, wanted: str) -> None:
        self._wanted, self._port = wanted, _open(wanted, "MidiOut")[0]
        self._retired: list[Any] = []
        self.notice: Notice | None = None  # if it could not be reopened
        self._errors = (_library().RtMidiError, RuntimeError)

    def send(self, message: bytes) -> None:
        with contextlib.suppress(*self._errors):  # an unplugged receiver must not stop the following
            self._port.send_message(list(message))

    def reopen(self) -> None:
        """For after its system has been restarted, when its receiver may take seconds to return.

        The old port is kept: closing it might never return.
        """
        for _ in range(_REOPEN_TRIES):
            try:
                fresh = _open(self._wanted, "MidiOut")[0]
            except ScorefollowError as error:
                failure = error.notice
                time.sleep(_REOPEN_SECONDS)
            else:
                self._port, self._retired, self.notice = fresh, [*self._retired, self._port], None
                return
        self.notice = failure

    def close(self) -> None:
        time.sleep(0.05)  # JACK sends in its next cycle, and the last messages are the note-offs
        self._port.close_port()
        self._port.delete()
