"""What the page may ask of the room, and what it is told. Whatever reads a disk or a device does so on a thread."""

import asyncio
import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from aiohttp import web

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.settings import CHART_TEMPOS
from scorefollow.base.storage import writing
from scorefollow.base.text import printable
from scorefollow.score import limits
from scorefollow.score.parts import hand_names
from scorefollow.web.content import key_name
from scorefollow.web.room import backings
from scorefollow.web.room.devices import list_devices
from scorefollow.web.room.library import Entry
from scorefollow.web.room.memory import as_entry
from scorefollow.web.room.room import Opened, Room
from scorefollow.web.server import Route, Server

_RECENT = 6
_TEMPOS = 20, 300  # that the page offers for a written score


class Routes:
    def __init__(self, room: Room, server: Server) -> None:
        self._room, self._server = room, server

    def table(self) -> list[Route]:
        return [
            ("GET", "room.json", self._state),
            ("GET", "library.json", self._library),
            ("GET", "devices.json", self._devices),
            ("GET", "review.json", self._review),
            ("GET", "take.wav", self._sound),
            ("GET", "qr.svg", self._qr_code),
            ("POST", "upload", self._upload),
            ("POST", "backing", self._backing),
            ("POST", "do", self._do),
        ]

    async def _state(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(_state, self._room) | {"shared": self._server.shared})

    async def _library(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(_library, self._room))

    async def _devices(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(list_devices))

    async def _review(self, request: web.Request) -> web.Response:
        review = await asyncio.to_thread(self._room.takes().review, request.query.get("name", ""))
        return web.json_response(body=review)

    async def _sound(self, request: web.Request) -> web.FileResponse:
        path = await asyncio.to_thread(self._room.takes().sound, request.query.get("name", ""))
        return web.FileResponse(path, headers={"Content-Type": "audio/wav"})

    async def _qr_code(self, _: web.Request) -> web.Response:
        import segno

        if not self._server.shared:
            raise web.HTTPNotFound
        segno.make_qr(self._server.shared).save(picture := io.BytesIO(), kind="svg", light="white", omitsize=True)
        return web.Response(body=picture.getvalue(), content_type="image/svg+xml")

    async def _upload(self, request: web.Request) -> web.Response:
        name = printable(request.query.get("name", "")) or "score"
        self._room.keep(name, await _body(request, limits.FILE_BYTES, name))
        return web.Response()

    async def _backing(self, request: web.Request) -> web.Response:
        """It goes to the disk as it arrives."""
        room, name = self._room, printable(request.query.get("name", "")) or "recording"
        if not (room.opened and room.opened.choices.part):
            raise ScorefollowError(f"Open the score that {name} accompanies, choose your part, and drop it again.")
        spare = await asyncio.to_thread(room.backings.spare)
        try:
            with writing(name):
                await _receive(request, spare, name)
                room.choose({"backing": await asyncio.to_thread(room.backings.keep, name, spare)})
        finally:
            spare.unlink(missing_ok=True)
        return web.Response()

    async def _do(self, request: web.Request) -> web.Response:
        room = self._room
        try:
            command = json.loads(await _body(request, limits.PLAYLIST_CHARACTERS, "The link"))
        except (ValueError, RecursionError):
            command = None
        match command:
            case ["open", entry, bool(in_set)]:
                room.open(as_entry(entry), in_set=in_set)
            case ["choose", dict(changes)]:
                room.choose(changes)
            case ["link", str(link)]:
                room.keep_link(link)
            case ["set", list(entries)]:
                room.set_set_list([*map(as_entry, entries)])
            case ["record", bool(on)]:
                room.record(on)
            case ["demo"]:
                room.demonstrate()
            case ["dismiss"]:
                room.dismiss()
            case ["share"]:
                await self._server.share()
                room.revision += 1
            case _:
                raise ScorefollowError("The room has no such command. Load the page again.")
        return web.Response()


async def _body(request: web.Request, limit: int, what: str) -> bytes:
    data = bytearray()
    while (request.content_length or 0) <= limit >= len(data):
        if not (chunk := await request.content.readany()):
            return bytes(data)
        data += chunk
    raise ScorefollowError(f"{what} is larger than {limit // 2**20} MB, the limit for a score. Is it the right file?")


async def _receive(request: web.Request, path: Path, what: str) -> None:
    with path.open("wb") as file:
        while (request.content_length or 0) <= backings.LIMIT_BYTES >= file.tell():
            if not (chunk := await request.content.readany()):
                return
            await asyncio.to_thread(file.write, chunk)
    raise ScorefollowError(f"{what} is larger than {backings.LIMIT_BYTES // 2**30} GB, the limit for a recording.")


def _named(entry: Entry) -> dict[str, str]:
    return entry._asdict() | {"name": entry.name}


def _library(room: Room) -> dict[str, Any]:
    library = room.library
    return {
        "folder": library.folder.name or str(library.folder),
        "scores": [_named(entry) | {"in": subfolder} for subfolder, entry in library.listing()],
        "kept": [*map(_named, library.kept())],
        "recent": [*map(_named, [*filter(library.has, room.memory.pieces)][:_RECENT])],
    }


def _state(room: Room) -> dict[str, Any]:
    settled, opened, following = room.settled, room.opened, room.next_in_set()
    return {
        "settled": settled,
        "limit": limits.FILE_BYTES,
        "messages": room.messages,
        "playlist": room.playlist and room.playlist._asdict(),
        "set": [*map(_named, room.set_list())],
        "next": following and _named(following),
        "piece": opened and _piece(opened) | {"backings": room.backings.names()},
        "takes": room.takes().names() if opened else [],
        "lastTake": room.last_take,
    }


def _piece(opened: Opened) -> dict[str, Any]:
    """With the options for each choice, as pairs of a value and its label."""
    score, run = opened.score, opened.run
    chart, sounding = run.model.chart, {note.part for note in score.notes}
    parts = []
    for index, part in enumerate(() if chart else score.parts):
        if index in sounding and not part.drums:
            parts += [[str(index + 1), part.name]] * (len(sounding) > 1)
            parts += [[f"{index + 1} {hand.split()[-1]}", hand] for hand in hand_names(part)]
    return _named(opened.entry) | {
        "new": opened.new,
        "choices": asdict(opened.choices),
        "doubts": score.doubts,
        "movements": [[m.number, f"{m.number}. {m.title}".strip(". ")] for m in score.movements],
        "parts": parts,
        "keys": chart and [[step, key_name(chart.key, step)] for step in range(-5, 7)],
        "marked": round(run.plan.score.tempo_map.tempo(run.plan.score.bars[0].quarter)),
        "tempos": None if score.song_lines else CHART_TEMPOS if chart else _TEMPOS,
    }
