"""Small MusicXML scores, written in shorthand."""

import re
from itertools import cycle

import numpy as np


def note(name, duration=4, *extra, before=""):
    """`name` is like "C4" or "F#5", or "r" for a rest. There are four divisions to a quarter."""
    sound = "<rest/>"
    if name != "r":
        alter = f"<alter>{name.count('#') - name.count('b')}</alter>"
        sound = f"<pitch><step>{name[0]}</step>{alter}<octave>{name[-1]}</octave></pitch>"
    length = f"<duration>{duration}</duration>" if duration else ""
    return f"<note>{before}{sound}{length}{''.join(extra)}</note>"


def direction(content, sound=""):
    return f"<direction><direction-type>{content}</direction-type>{sound and f'<sound {sound}/>'}</direction>"


def words(text):
    return direction(f"<words>{text}</words>")


def harmony(root, kind="major"):
    return f"<harmony><root><root-step>{root}</root-step></root><kind>{kind}</kind></harmony>"


def ending(number, kind="start"):
    return f'<barline><ending number="{number}" type="{kind}"/></barline>'


OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline><repeat direction="backward"/></barline>'
_HEAD = "<attributes><divisions>4</divisions><time><beats>4</beats><beat-type>4</beat-type></time></attributes>"


def document(*parts, first=1, title="Test", names=None):
    """Each part is a list of its bars' contents."""
    names = names or [f"Part {n + 1}" for n in range(len(parts))]
    listing = "".join(
        f'<score-part id="P{n}"><part-name>{name}</part-name></score-part>' for n, name in enumerate(names)
    )
    body = ""
    for n, bars in enumerate(parts):
        measures = (f'<measure number="{first + k}">{_HEAD * (k == 0)}{bar}</measure>\n' for k, bar in enumerate(bars))
        body += f'<part id="P{n}">\n{"".join(measures)}</part>\n'
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<score-partwise version="4.0">\n'
        f"<movement-title>{title}</movement-title><part-list>{listing}</part-list>\n{body}</score-partwise>\n"
    )


def typed(bars):
    """With note values, which only the engraver needs."""
    values = {2: "eighth", 4: "quarter", 8: "half", 16: "whole"}
    for duration, value in values.items():
        bars = [bar.replace(f">{duration}</duration>", f">{duration}</duration><type>{value}</type>") for bar in bars]
    return bars


def melody(seed, bars):
    names = np.random.default_rng(seed).choice(["C4", "D4", "E4", "F4", "G4", "A4", "B4", "C5", "D5", "E5"], (bars, 4))
    return ["".join(map(note, row)) for row in names]


FINAL = "<barline><bar-style>light-heavy</bar-style></barline>"


def back(duration):
    return f"<backup><duration>{duration}</duration></backup>"


def notations(content):
    return f"<notations>{content}</notations>"


def attributes(content):
    return f"<attributes>{content}</attributes>"


def time(beats, unit):
    return attributes(f"<time><beats>{beats}</beats><beat-type>{unit}</beat-type></time>")


def numbered(text, *numbers):
    """The document with these bar numbers, in each part."""
    labels = cycle(numbers)
    return re.sub(r'<measure number="\d+"', lambda _: f'<measure number="{next(labels)}"', text)
