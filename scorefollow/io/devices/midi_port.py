"""MIDI ports of every system that RtMidi can reach, such as ALSA and JACK."""

import contextlib
import importlib
import time
from typing import Any, Literal

from scorefollow.errors import ScorefollowError
from scorefollow.io.devices.matching import match
from scorefollow.io.devices.native import hushed

VIRTUAL = "virtual"
Kind = Literal["MidiIn", "MidiOut"]
_CLIENT = "scorefollow"


def _library() -> Any:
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


def open_port(wanted: str, kind: Kind) -> Any:
    """`virtual` or `virtual:NAME` makes a port that other programs can connect to."""
    clients, chosen = _clients(kind), None
    word, _, name = wanted.partition(":")
    own = "in" if kind == "MidiIn" else "out"
    try:
        with hushed():
            if word.lower() != VIRTUAL:
                ports = [(client, n, name) for client in clients for n, name in enumerate(client.get_ports())]
                client, number, _ = ports[match(wanted, {n: port[2] for n, port in enumerate(ports)}, "MIDI port")]
                client.open_port(number, own)
            elif clients:
                client = clients[0]
                client.open_virtual_port(name or own)
            else:
                raise ScorefollowError("No MIDI system is running: start JACK, or load ALSA's snd-seq module.")
            chosen = client
    except (_library().RtMidiError, RuntimeError) as error:
        raise ScorefollowError(
            f"Cannot open the MIDI port {wanted!r}: {error} On Windows, use a loopback port."
        ) from None
    finally:
        for client in clients:
            if client is not chosen:
                client.delete()
    return chosen


class MidiOut:
    def __init__(self, wanted: str) -> None:
        self._wanted, self._port = wanted, open_port(wanted, "MidiOut")
        self._retired: list[Any] = []
        self._errors = (_library().RtMidiError, RuntimeError)

    def send(self, message: bytes) -> None:
        with contextlib.suppress(*self._errors):  # an unplugged receiver must not stop the following
            self._port.send_message(list(message))

    def reopen(self) -> None:
        """For after its system has been restarted. The old port is kept: closing it might never return."""
        fresh = open_port(self._wanted, "MidiOut")
        self._retired.append(self._port)
        self._port = fresh

    def close(self) -> None:
        time.sleep(0.05)  # JACK sends in its next cycle, and the last messages are the note-offs
        self._port.close_port()
        self._port.delete()
