"""A child process that reads an `Edition` as a line of JSON and then MusicXML, and writes SVG pages as JSON.

Verovio holds the interpreter for seconds, and may crash on an odd file, so it is kept away from the follower.
"""

import json
import os
import sys
from xml.etree import ElementTree

from scorefollow.io.worker import end_with_parent
from scorefollow.score.musicxml import xml_file
from scorefollow.score.musicxml.repairs import repair
from scorefollow.web.edition import Edition, edit

_OPTIONS = {
    "pageMarginLeft": 30,
    "pageMarginRight": 20,
    "pageMarginTop": 20,
    "pageMarginBottom": 20,
    "pageHeight": 1500,
    "adjustPageHeight": True,
    "breaksSmartSb": 0.0,  # the only breaks left in the file are the edition's
    "spacingSystem": 6,
    "spacingStaff": 10,
    "systemDivider": "none",
    "multiRestStyle": "block",
    "lyricWordSpace": 1.5,
    "minLastJustification": 0.6,
    "header": "none",
    "footer": "none",
    "svgViewBox": True,
    "svgFormatRaw": True,
    "expandNever": True,
}


def engrave(data: bytes, edition: Edition) -> list[str]:
    import verovio

    root = xml_file.parse(data)
    repair(root)
    edit(root, edition)
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    key = {"transpose": str(edition.semitones)} if edition.semitones else {}
    toolkit.setOptions(_OPTIONS | key | {"pageWidth": edition.width, "breaks": "smart" if edition.openings else "auto"})
    if not toolkit.loadData(ElementTree.tostring(root, "unicode")):
        sys.exit(1)
    return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]


if __name__ == "__main__":
    end_with_parent(int(sys.argv[1]), float(sys.argv[2]))
    if hasattr(os, "nice"):
        os.nice(10)
    wanted = Edition(*json.loads(sys.stdin.buffer.readline()))
    json.dump(engrave(sys.stdin.buffer.read(), wanted), sys.stdout)
