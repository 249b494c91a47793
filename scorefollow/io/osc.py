"""OSC over UDP."""

import contextlib
import socket
import struct
import threading
from collections.abc import Callable, Iterable
from typing import Any

from scorefollow.base.errors import ScorefollowError


def resolve(target: str) -> tuple[socket.AddressFamily, Any]:
    """HOST:PORT, or PORT alone for this machine. Names are looked up once, before the music."""
    host, _, port = target.strip().rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise ScorefollowError(f"{target!r} is not an OSC address: write HOST:PORT, such as 127.0.0.1:9000.")
    try:
        found = socket.getaddrinfo(host.strip("[]") or "127.0.0.1", int(port), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise ScorefollowError(f"The OSC host {host!r} is unknown: check its name, or give its IP address.") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)  # few receivers listen on IPv6
    return family, address


class OscOut:
    """Sends to every target. The sockets never block, so an absent or slow receiver costs nothing."""

    def __init__(self, targets: Iterable[str]) -> None:
        from pythonosc.osc_message_builder import OscMessageBuilder

        self._builder = OscMessageBuilder
        self._heads: dict[tuple[object, ...], tuple[bytes, struct.Struct]] = {}
        self._targets = [(socket.socket(family, socket.SOCK_DGRAM), to) for family, to in [*map(resolve, targets)]]
        for sender, _ in self._targets:
            sender.setblocking(False)

    def send(self, address: str, arguments: Iterable[int | float | str] = ()) -> None:
        datagram = self._encode(address, tuple(arguments))
        for sender, to in self._targets:
            with contextlib.suppress(OSError):
                sender.sendto(datagram, to)

    def _encode(self, address: str, arguments: tuple[int | float | str, ...]) -> bytes:
        """python-osc takes nearly as long as following a frame, so a message of numbers reuses its last head."""
        shape = address, *map(type, arguments)
        if known := self._heads.get(shape):
            with contextlib.suppress(struct.error):  # an integer that needs 64 bits
                return known[0] + known[1].pack(*arguments)
        builder = self._builder(address)
        for argument in arguments:
            builder.add_arg(argument)
        datagram, tags = builder.build().dgram, "".join(tag for tag, _ in builder.args)
        if set(tags) <= {"i", "f"}:
            self._heads[shape] = datagram[: len(datagram) - 4 * len(tags)], struct.Struct(f">{tags}")
        return datagram

    def close(self) -> None:
        for sender, _ in self._targets:
            sender.close()


class OscIn:
    """Calls `handle(address, arguments)` on a thread of its own. Whatever is not OSC is ignored."""

    def __init__(self, address: str, handle: Callable[[str, list[Any]], None]) -> None:
        family, where = resolve(address)
        self._socket, self._handle, self._open = socket.socket(family, socket.SOCK_DGRAM), handle, True
        try:
            self._socket.bind(where)
        except OSError as error:
            self._socket.close()
            raise ScorefollowError(f"Cannot listen on {address}: {error.strerror}. Choose another port.") from None
        self._socket.settimeout(0.1)
        self._thread = threading.Thread(target=self._listen, name="remote", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._open = False
        self._thread.join()
        self._socket.close()

    def _listen(self) -> None:
        from pythonosc.osc_packet import OscPacket

        while self._open:
            try:
                messages = OscPacket(self._socket.recv(4096)).messages
            except Exception:  # a timeout, or any of the several errors of python-osc's parser
                continue
            for timed in messages:
                self._handle(timed.message.address, timed.message.params)
