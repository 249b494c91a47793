"""Time how soon a set's next piece is on the stand: `gig.py SCORE SCORE...`.

It needs Chromium and its driver. The time is from a press of Next until the page has painted a screen of the new
music. For comparison, each piece is first opened from the shelf, with nothing prepared but the cache on the disk.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import Any

from selenium import webdriver

MOST_SECONDS = 0.5
PLAYING_SECONDS = 6  # for which each piece stays on the stand
TIMED = """const [command, done] = arguments, began = performance.now(), old = document.querySelector("#pages > *");
    if (command) fetch("do", { method: "POST", body: JSON.stringify(command) });
    else document.getElementById("next").click();
    const isBlank = (row) => row.getBoundingClientRect().top < scroller.clientHeight && !row.querySelector("svg");
    const isShown = () => !old?.isConnected && document.querySelector("#targets .current")
        && ![...document.querySelectorAll(".row.system")].some(isBlank);
    const look = () => requestAnimationFrame(isShown() ? () => done((performance.now() - began) / 1000) : look);
    look();"""


def measure(browser: webdriver.Chrome, address: str, scores: list[Path]) -> bool:
    def ask(path: str, command: Any = None) -> Any:
        with urllib.request.urlopen(address + path, command and json.dumps(command).encode()) as answer:
            return json.loads(answer.read() or "null")

    def opened(command: Any) -> float:
        seconds = browser.execute_async_script(TIMED, command)
        time.sleep(PLAYING_SECONDS)
        return seconds

    pieces = [{"file": str(score)} for score in scores]
    browser.get(address)
    unprepared = [opened(["open", piece, False]) for piece in pieces]
    ask("do", ["set", pieces])
    while any(piece["check"] == "waiting" for piece in ask("room.json")["sets"]["pieces"]):
        time.sleep(0.5)
    opened(["open", pieces[0], True])
    prepared = [opened(None) for _ in pieces[1:]]
    for score, slow, quick in zip(scores[1:], unprepared[1:], prepared, strict=True):
        print(f"{score.name}: {quick:.2f} s as the next piece, {slow:.2f} s from the shelf, 1:{slow / quick:.1f}")
    return max(prepared) <= MOST_SECONDS


def main(*names: str) -> int:
    scores, options = [Path(name).resolve() for name in names], webdriver.ChromeOptions()
    for flag in ("headless=new", "window-size=1366,768", "disable-background-networking", "disable-dev-shm-usage"):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with (
        tempfile.TemporaryDirectory() as data,
        webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser,
    ):
        browser.set_script_timeout(300)
        words = [sys.executable, "-m", "scorefollow", "open", os.path.commonpath(scores), "--view-port", "0"]
        environment = os.environ | {"SCOREFOLLOW_DATA": data, "BROWSER": "true"}
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=environment) as room:
            try:
                return int(not measure(browser, room.stderr.readline().split()[-1], scores))
            finally:
                room.terminate()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
