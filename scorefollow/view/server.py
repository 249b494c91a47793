"""The music stand's server. It only reads the session's latest state, so no browser can keep the follower waiting."""

import asyncio
import contextlib
import json
import secrets
import socket
import subprocess
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import WSMsgType, web

from scorefollow.app.run import Run
from scorefollow.app.session import Session
from scorefollow.errors import ScorefollowError
from scorefollow.io.worker import child_command, child_environment
from scorefollow.view.content import describe, status

_USUAL_PORT = 8765  # so that a page left open finds the next run
_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_WIDTHS = (1100, 1600, 2300, 3000)  # of an engraved page, in tenths of a millimetre
_FRAME_SECONDS = 1 / 30
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; font-src data:; img-src data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class _Shown:
    """What the page is told of one run. A page that meets another `name` loads the score again."""

    def __init__(self, run: Run) -> None:
        self.run, self.name = run, secrets.token_hex(4)
        self.description = json.dumps(describe(run.model) | {"run": self.name}).encode()
        self.engravings: dict[int, asyncio.Task[bytes]] = {}


class Stand:
    """On loopback unless a `host` is given, and then only under a secret path. `address` is what to open."""

    def __init__(self, session: Session, host: str | None = None, port: int | None = None) -> None:
        assert session.run, "a piece is loaded first"
        self._session, self._shown = session, _Shown(session.run)
        self._files = {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self._socket = _listen(host or "127.0.0.1", port)
        port = self._socket.getsockname()[1]
        self._root = f"/{secrets.token_urlsafe(12)}/" if host else "/"
        self._hosts = None if host else {f"127.0.0.1:{port}", f"localhost:{port}"}
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else host or "127.0.0.1"
        self.address = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}{self._root}"
        self._closing = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="stand", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2.0)

    def _show(self) -> _Shown:
        if (run := self._session.run) and run is not self._shown.run:
            self._shown = _Shown(run)
        return self._shown

    async def _serve(self) -> None:
        @web.middleware
        async def guard(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            own = f"http://{request.host}"
            known_host = self._hosts is None or request.host in self._hosts
            has_token = secrets.compare_digest(
                request.raw_path[: len(self._root)].encode(errors="replace"), self._root.encode()
            )
            if not (known_host and has_token and request.headers.get("Origin", own) == own):
                raise web.HTTPForbidden(text="Open the address that scorefollow printed.")
            return await handler(request)

        app = web.Application(middlewares=[guard])
        routes = {
            "live": self._live,
            "score.json": self._describe,
            "pages.json": self._pages,
            "{name:[^/]*}": self._file,
        }
        app.add_routes(web.get(self._root + path, handler) for path, handler in routes.items())
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        while not self._closing.is_set():
            await asyncio.sleep(0.1)
        await runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"] or "index.html") not in self._files:
            raise web.HTTPNotFound
        return _response(self._files[name], _TYPES[Path(name).suffix])

    async def _describe(self, _: web.Request) -> web.Response:
        return _response(self._show().description, "application/json")

    async def _pages(self, request: web.Request) -> web.Response:
        """No pages means that it could not be engraved, and the page draws a piano roll."""
        pixels = request.query.get("width", "")[:5]
        width = min(_WIDTHS, key=lambda width: abs(width - 1.9 * int(pixels if pixels.isdecimal() else 1200)))
        shown = self._show()
        if width not in shown.engravings:
            shown.engravings[width] = asyncio.create_task(self._engrave(shown.run.model.score.musicxml, width))
        return _response(await asyncio.shield(shown.engravings[width]), "application/json")

    async def _engrave(self, musicxml: bytes, width: int) -> bytes:
        pipes = subprocess.PIPE, subprocess.PIPE, subprocess.DEVNULL
        command = child_command("scorefollow.view.engraver", str(width))
        child = await asyncio.create_subprocess_exec(
            *command, stdin=pipes[0], stdout=pipes[1], stderr=pipes[2], env=child_environment()
        )
        try:
            pages, _ = await child.communicate(musicxml)
        finally:
            with contextlib.suppress(ProcessLookupError):
                child.kill()
        return b"[]" if child.returncode else pages

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        client = web.WebSocketResponse(heartbeat=10, max_msg_size=1024, compress=False, timeout=0.2)
        await client.prepare(request)
        sender = asyncio.create_task(self._send(client))
        try:
            async for message in client:
                if message.type == WSMsgType.TEXT:
                    self._obey(message.data)
        finally:
            sender.cancel()
        return client

    async def _send(self, client: web.WebSocketResponse) -> None:
        """A browser that does not read stalls only this task, and then gets the newest state."""
        with contextlib.suppress(ConnectionError):
            while not self._closing.is_set():
                shown = self._show()
                await client.send_json(status(shown.run) | {"run": shown.name})
                await asyncio.sleep(_FRAME_SECONDS)
            await client.close()

    def _obey(self, text: str) -> None:
        """A command is ["name", number]: those of the OSC remote, and "bar" with an index into the bars as played."""
        run = self._show().run
        bars = run.model.score.bars
        with contextlib.suppress(ValueError, RecursionError):
            match json.loads(text):
                case ["bar", int(index)] if 0 <= index < len(bars):
                    run.controls.go_to(bars[index].quarter)
                case [str(name), *arguments]:
                    self._session.command(name, arguments)


def _response(body: bytes, kind: str) -> web.Response:
    return web.Response(body=body, content_type=kind, charset="utf-8", headers=_HEADERS)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with contextlib.suppress(OSError, TypeError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, TypeError) as error:
        raise ScorefollowError(f"Cannot serve the view on {host}: {error}. Choose another address or port.") from None
