"""What a song sheet says about playing it, which only looks like its first chords."""

import re
from collections.abc import Sequence

_ABOUT = re.compile(
    r"(?i)\W*(?:(?:c|comment): *)?((?:the |guitar |ukulele )?chords?"
    r"(?: (?:used|needed|list|shapes|diagrams?|you'll need|in this song))?"
    r"|used chords|acordes|accords|akkorde|accordi|(?:suggested )?strum(?:ming)?(?: patterns?)?"
    r"|(?:picking )?pattern|picking"
    r"|(?:standard |alternate |drop \w |open \w+ )?tuning|afinação|stimmung)(?: \d)?\W*?(?:[:=\]}-](.*)|$)"
)
_FINGERING = re.compile(r"\W*([A-H]\S{0,10}\W+(?:[xX\d][ -]?){4,12}\W*)+")
_STRINGS = re.compile(r"(?i)\W*(e ?a ?d ?g ?[bh] ?e|d ?a ?d ?g ?[ab] ?[de]|g ?c ?e ?a|eb ab db gb bb eb)\W*")
_STROKES = re.compile(r"(?=.*[Uu↑])[DUduxX↓↑\s./|-]{3,}")


def preamble(lines: Sequence[str]) -> list[bool]:
    """For each line, whether it is a list of chords, a fingering, a tuning or a strumming pattern.

    A heading such as "Chords used:" on a line of its own holds up to the next blank line or label.
    """
    result, is_under, has_begun = [], False, False
    for n, line in enumerate(line.strip()[:300] for line in lines):
        about = _ABOUT.match(line) if "|" not in line or _STROKES.search(line) else None
        is_label = line.startswith(("[", "{")) or line.endswith(":")
        is_under &= bool(line) and not is_label and "|" not in line
        is_tuning = not has_begun and bool(_STRINGS.fullmatch(line))
        result.append(bool(about or is_under or is_tuning or _FINGERING.fullmatch(line) or _STROKES.fullmatch(line)))
        is_sung_next = any(len(later.split()) > 3 and re.search("[a-z]{4}", later) for later in lines[n + 2 : n + 3])
        is_under |= bool(
            about and not (about[2] or "").strip(" ]}:") and not (is_sung_next and "used" not in line.lower())
        )
        has_begun |= is_label and not about and not line.startswith("{t")
    return result
