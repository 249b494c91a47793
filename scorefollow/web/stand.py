"""The music stand's routes. They only read the session's latest state, so no browser can keep the follower waiting."""

import asyncio
import contextlib
import json
import secrets
from collections.abc import Callable, Iterable
from typing import Any

from aiohttp import WSMsgType, web

from scorefollow.follow.prepare.places import Span, bar_end
from scorefollow.session.run import Run
from scorefollow.session.session import Session
from scorefollow.web.content import describe, own_parts, shown_key, status
from scorefollow.web.engravings import Engravings, edition_of
from scorefollow.web.server import Route, Server

_FRAME_SECONDS = 1 / 30
_USUAL_WIDTH = 2300  # of an engraved page, in tenths of a millimetre


class _Shown:
    """What the page is told of one run. A page that meets another `name` loads the score again."""

    def __init__(self, run: Run) -> None:
        self.run, self.name = run, secrets.token_hex(4)
        self.description = json.dumps({"run": self.name, "score": describe(run)}).encode()


class Stand:
    """Starts the server and closes it. The practice room adds `routes` of its own, and `news` to each state."""

    def __init__(
        self,
        session: Session,
        server: Server,
        routes: Iterable[Route] = (),
        news: Callable[[], dict[str, Any]] = dict,
    ) -> None:
        self._session, self._server, self._news, self.address = session, server, news, server.address
        self._shown: _Shown | None = None
        self._engravings = Engravings()
        self._show()
        own = {"live": self._live, "score.json": self._describe, "pages.json": self._pages}
        server.start([*routes, *(("GET", path, handler) for path, handler in own.items())])

    def close(self) -> None:
        self._server.close()

    def _show(self) -> _Shown | None:
        if (run := self._session.run) and not (self._shown and run is self._shown.run):
            self._shown = _Shown(run)
        return self._shown

    def _need_piece(self) -> _Shown:
        if not (shown := self._show()):
            raise web.HTTPNotFound(text="No piece is open.")
        return shown

    async def _describe(self, _: web.Request) -> web.Response:
        return web.json_response(body=self._need_piece().description)

    async def _pages(self, request: web.Request) -> web.Response:
        run, asked = self._need_piece().run, request.query
        width = asked.get("width", "")[:5]
        edition = edition_of(
            run.plan.score,
            int(width) if width.isdecimal() else _USUAL_WIDTH,
            own_parts(run) if asked.get("own") == "true" else (),
            shown_key(run) if asked.get("transposed") == "true" else 0,
        )
        if (pages := await self._engravings.pages(run.plan.score.musicxml, edition)) is None:
            raise web.HTTPServiceUnavailable(text="Other pages were asked for meanwhile.")
        return web.json_response(body=pages)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        client = web.WebSocketResponse(heartbeat=10, max_msg_size=1024, compress=False, timeout=0.2)
        await client.prepare(request)
        sender = asyncio.create_task(self._send(client))
        try:
            async for message in client:
                if message.type == WSMsgType.TEXT and (run := self._session.run):
                    _obey(run, message.data)
        finally:
            sender.cancel()
        return client

    async def _send(self, client: web.WebSocketResponse) -> None:
        """A browser that does not read stalls only this task, and then gets the newest state."""
        with contextlib.suppress(ConnectionError):
            while not self._server.closing.is_set():
                await client.send_json(self._state())
                await asyncio.sleep(_FRAME_SECONDS)
            await client.close()

    def _state(self) -> dict[str, Any]:
        shown = self._show()
        return (status(shown.run) | {"run": shown.name} if shown else {"state": "empty"}) | self._news()


def _obey(run: Run, text: str) -> None:
    """A command is ["name", numbers...]: those of the OSC remote, and two with indices into the bars as played."""
    score = run.plan.score
    with contextlib.suppress(ValueError, RecursionError):
        match json.loads(text):
            case ["bar", int(index)] if 0 <= index < len(score.bars):
                run.controls.go_to(score.bars[index].quarter)
            case ["bars", int(first), int(last)] if 0 <= first <= last < len(score.bars):
                run.controls.set_loop(Span(score.bars[first].quarter, bar_end(score, last)))
            case [str(name), *arguments]:
                run.controls.obey(name, arguments)
