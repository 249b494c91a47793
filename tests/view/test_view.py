"""The music stand, in real Chromium. The test feeds the audio, so it knows the time exactly."""

import http.client
import queue
import shutil
import socket
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import numpy as np
import pytest
from helpers import CHART, free_port, need, play, tune, wait_for
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from xml_scores import CLOSE, direction, document, melody, note

from scorefollow import load_score
from scorefollow.app.request import Following, Input, Piece, Request
from scorefollow.app.session import Session
from scorefollow.demo.performance import RATE
from scorefollow.io.source import Block, Source
from scorefollow.view.server import Stand


class Show(Source):
    name, rate = "the test", RATE

    def __init__(self, stack, score, solo=None, host=None, port=0):
        self._queue, self._at = queue.SimpleQueue(), 0
        self.session = stack.enter_context(closing(Session()))
        run = self.session.load(Request(Piece(score), Input(source=self), Following(solo=solo)))
        self.loop, self.controls = run.loop, run.controls
        self.session.start()
        self.stand = stack.enter_context(closing(Stand(self.session, host, port)))

    def blocks(self):
        while True:
            try:
                yield Block(self._queue.get(timeout=0.02)[:, None], np.nan)
            except queue.Empty:
                yield Block(np.zeros((0, 1)), np.nan)

    def play_to(self, samples, seconds):
        self._queue.put(samples[self._at : int(seconds * RATE)])
        self._at = int(seconds * RATE)
        wait_for(lambda: self.loop.position and self.loop.position.time > seconds - 0.02, "the follower")

    def close(self):
        pass


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(scope="module")
def browser():
    need(shutil.which("chromedriver"), "Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    for flag in (
        "headless=new",
        "no-sandbox",
        "disable-dev-shm-usage",
        "disable-background-networking",
        "window-size=900,700",
    ):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture(autouse=True)
def leave(request):
    yield
    if "browser" in request.fixturenames:
        request.getfixturevalue("browser").get("about:blank")


def load(tmp_path, text):
    (tmp_path / "score").write_text(text)
    return load_score(tmp_path / "score")


def find(browser, selector):
    return wait_for(lambda: browser.find_elements("css selector", selector), selector, 30)[0]


def cursor_is_in(browser, printed):
    """By the pixels: the cursor is within that printed bar, and on the screen."""
    script = """const [c, b, s] = ['#cursor', `[data-bar="${arguments[0]}"]`, '#scroller']
        .map((q) => document.querySelector(q)?.getBoundingClientRect());
        const y = (c.top + c.bottom) / 2;
        return !!b && c.height > 0 && c.right >= b.left && c.left <= b.right && b.top < y && y < b.bottom
            && s.top < y && y < s.bottom"""
    return wait_for(lambda: browser.execute_script(script, printed), f"the cursor in bar {printed + 1}", 20)


def test_the_engraved_cursor_goes_through_a_repeat_and_shows_it_coming(browser, stack, tmp_path):
    bars = [bar.replace("</duration>", "</duration><type>quarter</type>") for bar in melody(5, 60)]
    score = load(tmp_path, document([*bars[:29], bars[29] + CLOSE, *bars[30:]]))
    show, samples = Show(stack, score), play(score, speed=2).samples
    browser.get(show.stand.address)
    wait_for(lambda: "Waiting" in find(browser, "#notice").text, "the notice")
    for seconds, printed in ((3.4, 2), (21.4, 20), (30.4, 29), (32.4, 1)):
        show.play_to(samples, seconds)
        assert cursor_is_in(browser, printed)
        assert find(browser, f'#pages [data-note="{4 * printed + 1}"].lit')
        assert find(browser, "#peek").is_displayed() == (printed == 29)
    assert int(find(browser, "#tempo").text) == pytest.approx(240, rel=0.05)


def test_a_tap_on_the_piano_roll_moves_the_follower_and_keys_work_the_controls(browser, stack):
    show, take = Show(stack, tune(), solo="1"), play(tune(), parts=[0], program=71)
    browser.get(show.stand.address)
    find(browser, '[aria-label="Bar 6"]').click()
    assert cursor_is_in(browser, 5)
    show.play_to(np.append(np.zeros(RATE // 2), take.samples[int(10.98 * RATE) :]), 3)
    assert (show.loop.position.measure, cursor_is_in(browser, 6)) == (7, True)
    ActionChains(browser).send_keys(Keys.ARROW_LEFT, Keys.ARROW_LEFT, Keys.ENTER).perform()
    assert cursor_is_in(browser, 3)
    ActionChains(browser).send_keys(Keys.ESCAPE).perform()
    wait_for(lambda: find(browser, "#state").text == "stopped", "the stop")
    ActionChains(browser).send_keys("r").perform()
    assert cursor_is_in(browser, 0)
    find(browser, "#volume").send_keys(Keys.END)
    find(browser, "#tightness").send_keys(Keys.HOME)
    accompanist = show.controls.accompanist
    assert wait_for(lambda: (accompanist.hands.volume, accompanist.pulse.tightness) == (2, 0), "the dials")


def test_a_chord_grid_and_reconnecting(browser, stack, tmp_path):
    score, port = load(tmp_path, CHART + "\n[<b>D</b>]\n| C |"), free_port()
    with ExitStack() as first:
        browser.get(Show(first, score, port=port).stand.address)
        assert find(browser, '.grid [data-bar="2"]').text.split() == ["3", "Dm7", "G7"]
        assert "<b>D</b>" in find(browser, '[data-bar="12"]').text
    wait_for(lambda: find(browser, "#state").text == "disconnected", "the notice")
    Show(stack, score, port=port).controls.go_to(16.0)
    assert cursor_is_in(browser, 4)


def test_a_scores_words_stay_text(browser, stack, tmp_path):
    words = "&lt;img src=x onerror=document.title=1&gt;"
    bar = direction(f"<words>{words}</words>") + note("C4", 16, f"<lyric><text>{words}</text></lyric>")
    browser.get(Show(stack, load(tmp_path, document([bar], title=words, names=[words]))).stand.address)
    assert "onerror" in find(browser, "#pages svg").get_attribute("textContent")
    assert browser.title == "<img src=x onerror=document.title=1>"
    assert not browser.find_elements("css selector", "img, image, [onerror]")


def status(address, path=None, **headers):
    parts = urlsplit(address)
    with closing(http.client.HTTPConnection(parts.hostname, parts.port, timeout=10)) as connection:
        connection.request("GET", path or parts.path, headers=headers)
        return connection.getresponse().status


def test_only_its_own_page_is_served(stack):
    address = Show(stack, tune()).stand.address
    assert address.startswith("http://127.0.0.1:")
    assert status(address) == 200
    assert status(address, Host="elsewhere.example") == 403
    assert status(address, "/live", Origin="http://elsewhere.example") == 403
    assert status(address, "/server.py") == 404


def test_a_named_host_needs_the_token(stack):
    address = Show(stack, tune(), host="127.0.0.1").stand.address
    assert (status(address), status(address, "/"), status(address, "/live")) == (200, 403, 403)


def test_a_browser_that_never_reads_holds_nobody_up(stack):
    show, take = Show(stack, tune()), play(tune())
    parts = urlsplit(show.stand.address)
    with socket.create_connection((parts.hostname, parts.port)) as dead:
        upgrade = (
            "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: "
            + "A" * 22
            + "=="
        )
        dead.sendall(f"GET /live HTTP/1.1\r\nHost: {parts.netloc}\r\n{upgrade}\r\n\r\n".encode())
        assert b" 101 " in dead.recv(20)
        wait_for(lambda: b"waiting" in dead.recv(4096, socket.MSG_PEEK), "a state that is left unread")
        show.play_to(take.samples, 10)
        assert (show.loop.position.measure, status(show.stand.address)) == (5, 200)
