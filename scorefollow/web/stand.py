"""The music stand's routes. They only read the latest status, so no browser can keep the follower waiting."""

import asyncio
import contextlib
import hashlib
import json
import traceback
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from aiohttp import WSMsgType, web

from scorefollow.session.commands import Command, Status, parse_command
from scorefollow.web.content import describe, own_parts, shown_key, state
from scorefollow.web.engravings import Engravings, edition_of
from scorefollow.web.server import Route, Server

_FRAME_SECONDS = 1 / 30
_USUAL_WIDTH = 2300  # of an engraved page, in tenths of a millimetre


class Host(Protocol):
    """A run, or the practice room round one."""

    @property
    def status(self) -> Status | None: ...

    def send(self, command: Command, /) -> None: ...


class _Shown:
    """What the page is told of one plan. A page that meets another `name` loads the score again."""

    def __init__(self, status: Status) -> None:
        self.status, score = status, json.dumps(describe(status))
        self.name = hashlib.sha256(score.encode() + status.plan.score.musicxml).hexdigest()[:8]
        self.description = f'{{"run": "{self.name}", "score": {score}}}'.encode()


class Stand:
    """Starts the server and closes it. The practice room adds `routes` of its own, and `news` to each state."""

    def __init__(
        self,
        host: Host,
        server: Server,
        routes: Iterable[Route] = (),
        news: Callable[[], dict[str, Any]] = dict,
    ) -> None:
        self._host, self._server, self._news, self.address = host, server, news, server.address
        self._shown: _Shown | None = None
        self._engravings = Engravings()
        self._show()
        own = {"live": self._live, "score.json": self._describe, "pages.json": self._pages}
        server.start([*routes, *(("GET", path, handler) for path, handler in own.items())])

    def close(self) -> None:
        self._server.close()

    def _show(self) -> _Shown | None:
        if (status := self._host.status) and not (self._shown and status.plan is self._shown.status.plan):
            self._shown = _Shown(status)
        return self._shown

    def _need_piece(self) -> _Shown:
        if not (shown := self._show()):
            raise web.HTTPNotFound(text="No piece is open.")
        return shown

    async def _describe(self, _: web.Request) -> web.Response:
        return web.json_response(body=self._need_piece().description)

    async def _pages(self, request: web.Request) -> web.Response:
        status, asked = self._need_piece().status, request.query
        width = asked.get("width", "")[:5]
        edition = edition_of(
            status.plan.score,
            int(width) if width.isdecimal() else _USUAL_WIDTH,
            own_parts(status) if asked.get("own") == "true" else (),
            shown_key(status) if asked.get("transposed") == "true" else 0,
        )
        if (pages := await self._engravings.pages(status.plan.score.musicxml, edition)) is None:
            raise web.HTTPServiceUnavailable(text="Other pages were asked for meanwhile.")
        return web.json_response(body=pages)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        client = web.WebSocketResponse(heartbeat=10, max_msg_size=1024, compress=False, timeout=0.2)
        await client.prepare(request)
        sender = asyncio.create_task(self._send(client))
        try:
            async for message in client:
                if message.type == WSMsgType.TEXT and (command := _command(message.data)):
                    self._host.send(command)
        finally:
            sender.cancel()
        return client

    async def _send(self, client: web.WebSocketResponse) -> None:
        """A browser that does not read stalls only this task. After a fault the page says so, and connects again."""
        try:
            while not self._server.closing.is_set():
                await client.send_str(json.dumps(self._state(), allow_nan=False))
                await asyncio.sleep(_FRAME_SECONDS)
        except ConnectionError:
            pass
        except Exception:
            traceback.print_exc()
        await client.close()

    def _state(self) -> dict[str, Any]:
        status, shown = self._host.status, self._show()
        return (state(status) | {"run": shown.name} if status and shown else {"state": "empty"}) | self._news()


def _command(text: str) -> Command | None:
    """It is ["name", numbers...]."""
    with contextlib.suppress(ValueError, RecursionError):
        match json.loads(text):
            case ["bar", int(index)]:
                return Command("bar", (index,))
            case ["bars", int(first), int(last)]:
                return Command("bars", (first, last))
            case [str(name), *arguments]:
                return parse_command(name, arguments)
    return None
