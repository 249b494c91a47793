"""A child process that engraves MusicXML from standard input: `engraver WIDTH`. It writes SVG pages as JSON.

Verovio holds the interpreter for seconds, and may crash on an odd file, so it is kept away from the follower.
"""

import json
import os
import sys
from xml.etree import ElementTree

from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.repairs import repair


def engrave(data: bytes, width: int) -> list[str]:
    """Bars get the ids m0, m1... and notes n0, n1..., as `Bar.written` and `Note.written` count them."""
    import verovio

    root = xml_file.parse(data)
    repair(root)
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in ("image", "credit", "link", "print")]
        if element.tag in ("note", "measure"):
            element.attrib.pop("color", None)
    for number, note in enumerate(root.iter("note")):
        note.set("id", f"n{number}")
    for part in root.iterfind("part"):
        for number, measure in enumerate(part.iterfind("measure")):
            measure.set("id", f"m{number}")
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    margins = {"pageMarginLeft": 30, "pageMarginRight": 30, "pageMarginTop": 20, "pageMarginBottom": 20}
    layout = {"pageWidth": width, "pageHeight": 1500, "adjustPageHeight": True, "breaks": "auto", "spacingSystem": 8}
    toolkit.setOptions(margins | layout | {"header": "none", "footer": "none", "svgViewBox": True, "expandNever": True})
    if not toolkit.loadData(ElementTree.tostring(root, "unicode")):
        sys.exit(1)
    return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    json.dump(engrave(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout)
