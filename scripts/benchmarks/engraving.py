"""Time the engraving of made-up symphonies of 200 and 2,000 bars in 30 parts: `engraving.py`.

Each is engraved as the page has it done, in a child process: from MusicXML that is as wordy as a notation program's,
whole and as one part, and from bare notes as a MIDI file has them. It needs Linux or macOS.
"""

import asyncio
import random
import resource
import sys
import time

from scorefollow.score.musicxml.reader import read_musicxml
from scorefollow.web.engraving.edition import Edition
from scorefollow.web.engraving.engravings import Engravings
from scorefollow.web.engraving.transcription import Tracks

PARTS, LENGTHS = 30, (200, 2000)
FIRST_SECONDS, MOST_GROWTH = 2.0, 12.0  # the second is of the CPU time, for ten times the bars
RHYTHMS = [(), (), (16,), (8, 8), (8, 4, 4), (4, 4, 4, 4), (4, 2, 2, 2, 2, 2, 2)]
TYPES = {2: "eighth", 4: "quarter", 8: "half", 16: "whole"}
OPENING = (
    "<attributes><divisions>4</divisions><key><fifths>0</fifths></key><time><beats>4</beats><beat-type>4</beat-type>"
    "</time><clef><sign>G</sign><line>2</line></clef></attributes>"
)
NOTE = """
      <note default-x="123.45" default-y="-25.00" dynamics="88.89">
        <pitch>
          <step>{}</step>
          <alter>0</alter>
          <octave>{}</octave>
        </pitch>
        <duration>{}</duration>
        <voice>1</voice>
        <type>{}</type>
        <staff>1</staff>
        <notations>
          <articulations>
            <tenuto default-x="1.25" default-y="-47.50"/>
          </articulations>
        </notations>
      </note>"""
REST = '<note><rest measure="yes"/><duration>16</duration><voice>1</voice></note>'


def symphony(bars: int) -> bytes:
    chance = random.Random(0)

    def bar(number: int) -> str:
        notes = (
            NOTE.format(chance.choice("CDEFGAB"), chance.choice("45"), n, TYPES[n]) for n in chance.choice(RHYTHMS)
        )
        return (
            f'<measure number="{number}" width="250.00">{OPENING * (number == 1)}{"".join(notes) or REST}</measure>\n'
        )

    names = "".join(f'<score-part id="P{n}"><part-name>Part {n + 1}</part-name></score-part>' for n in range(PARTS))
    parts = "".join(f'<part id="P{n}">{"".join(map(bar, range(1, bars + 1)))}</part>' for n in range(PARTS))
    return f"<score-partwise><part-list>{names}</part-list>{parts}</score-partwise>".encode()


async def timed(source: bytes | Tracks, edition: Edition) -> tuple[float, float]:
    """The seconds until the first system, and those of the child's CPU for all."""

    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began, before, first = time.perf_counter(), spent(), 0.0
    async for _ in Engravings().systems("", source, edition):
        first = first or time.perf_counter() - began
    return first, spent() - before


def main() -> int:
    results: dict[str, list[tuple[float, float]]] = {}
    for bars in LENGTHS:
        score = read_musicxml(symphony(bars), "")
        print(f"{bars} bars: {len(score.notes):,} notes in {len(score.musicxml) / 2**20:.0f} MB")
        editions = {
            "full score": (score.musicxml, Edition(4000)),
            "one part": (score.musicxml, Edition(2200, (PARTS - 1,))),
            "full score from MIDI": (Tracks.of(score), Edition(4000)),
        }
        for name, wanted in editions.items():
            results.setdefault(name, []).append(asyncio.run(timed(*wanted)))
    is_met = True
    for name, ((soon, little), (later, much)) in results.items():
        cost = f"CPU {little:.1f} and {much:.1f} s, 1:{much / little:.1f}"
        print(f"{name}: first system in {soon:.2f} and {later:.2f} s; {cost}")
        is_met &= max(soon, later) <= FIRST_SECONDS and much / little <= MOST_GROWTH
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
