"""Time how soon the practice room plays with a new key, tempo or mix: `changes.py SCORE PART [BACKING]`.

It uses this machine's usual sound devices. A key or a tempo has taken effect when the room has swapped the new plan in,
and a dial when the run's status shows it.
"""

import asyncio
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Awaitable
from pathlib import Path
from typing import Any

import aiohttp

TIMES = 10
MOST_SECONDS = 0.5


async def timed(work: Awaitable[Any]) -> float:
    began = time.perf_counter()
    await work
    return time.perf_counter() - began


async def measure(address: str, score: Path, part: str, backing: Path | None) -> bool:
    async with aiohttp.ClientSession(address, raise_for_status=True) as page:

        async def ask(path: str, **body: Any) -> dict[str, Any]:
            await page.post(path, **body)
            while not (state := await (await page.get("room.json")).json())["settled"]:
                await asyncio.sleep(0.01)
            return state

        async def choose(**changes: Any) -> None:
            choices = (await ask("do", json=["choose", changes]))["piece"]["choices"]
            assert choices.items() >= changes.items(), f"{changes} was refused"

        async def turn(volume: float) -> None:
            async with page.ws_connect("live") as socket:
                await socket.send_json(["volume", volume])
                while (await socket.receive_json())["volume"] != volume:
                    pass

        await ask("do", json=["open", {"file": str(score)}, False])
        await choose(part=part)
        if backing:
            await ask(f"backing?name={backing.name}", data=backing.read_bytes())
        opening = await timed(ask("do", json=["open", {"file": str(score)}, False]))
        print(f"Opening {score.name} again: {opening:.2f} s")
        changes = {
            "key": lambda n: choose(key=n - 5),
            "tempo": lambda n: choose(tempo=60 + n),
            "mix": lambda n: turn(n / 10),
        }
        worst = 0.0
        for name, change in changes.items():
            seconds = [await timed(change(n)) for n in range(TIMES)]
            worst, median = max(worst, *seconds), statistics.median(seconds)
            print(f"{name}: median {median:.2f} s, at most {max(seconds):.2f} s, 1:{opening / median:.1f} of opening")
        return worst <= MOST_SECONDS


def main(score: str, part: str, backing: str | None = None) -> int:
    path = Path(score).resolve()
    with tempfile.TemporaryDirectory() as data:
        words = [sys.executable, "-m", "scorefollow", "open", str(path.parent), "--view-port", "0"]
        environment = os.environ | {"SCOREFOLLOW_DATA": data, "BROWSER": "true"}
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=environment) as room:
            try:
                address = room.stderr.readline().split()[-1]
                return int(not asyncio.run(measure(address, path, part, Path(backing) if backing else None)))
            finally:
                room.terminate()
                print(room.stderr.read().removeprefix("Ctrl-C closes it.\n"), end="")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
