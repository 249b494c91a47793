"""A hymn in the room: one line of a shared staff, and several verses. The singer is synthesized."""

import numpy as np
from helpers import play, wait_for

from scorefollow.score.load import read_score
from scorefollow.score.parts import choose_parts
from scorefollow.score.selection import select, with_verses
from scorefollow.session import setup

HYMN = """X:1
T:Evening
M:4/4
L:1/4
Q:1/4=132
%%score (1 2) (3 4)
K:C
[V:1] c d e c | d B c2 |]
w: Now the day is o-ver here
w: Night is draw-ing nigh to us
w: Stars be-gin to peep a-bove
[V:2] E G A E | F D E2 |]
[V:3] [K:bass] G, B, C A, | A, G, G,2 |]
[V:4] C, G,, A,, A,, | F,, G,, C,2 |]
"""


def test_an_alto_is_accompanied_by_the_other_three_through_three_verses(visit, reader, rack, folder, monkeypatch):
    (folder / "hymn.abc").write_text(HYMN)
    whole = select(with_verses(read_score(folder / "hymn.abc"), 3), None, "alto")
    alto = choose_parts(whole, "alto")
    heard, send = [], setup._play
    monkeypatch.setattr(setup, "_play", lambda *passed: heard.append(passed[-1]) or send(*passed))
    rack.plugged.add(("speakers", None))
    visit.open("hymn.abc")
    reader.visit(visit.address)
    reader.choose("[name=part]", "Alto")
    reader.choose("[name=verses]", "3 verses")
    visit.until(
        lambda state: (state["piece"]["choices"]["part"], state["piece"]["choices"]["verses"]) == ("1 lower", 3)
    )
    reader.tap("#ready")
    wait_for(
        lambda: len(reader.all("#pages .note.other")) == len(reader.all("#pages .note:not(.other)")) == 7, "her line"
    )

    rack.sound = np.pad(play(whole, parts=alto, program=53).samples, (0, 10**6))
    rack.plugged.add(("microphone", None))
    dark = """return [...document.querySelectorAll('#pages .verse')]
        .filter((verse) => [verse, verse.parentNode].every((e) => getComputedStyle(e).opacity === '1'))
        .map((v) => v.textContent.trim())"""
    for first in ("Now", "Night", "Stars"):
        wait_for(lambda first=first: reader.run(dark)[:1] == [first], f"the words from {first}")
    reader.sees("#state", "finished")
    notes = sorted((event.quarter, event.pitch) for event in heard if getattr(event, "type", "") == "note")
    assert notes == sorted((note.quarter, note.pitch) for note in whole.notes if note.part not in alto)
    assert len(notes) == 3 * 3 * 7
