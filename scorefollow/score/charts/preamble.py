"""What a song sheet says about playing it, which only looks like its first chords."""

import re
from collections.abc import Sequence

_ABOUT = re.compile(
    r"(?i)\W*(?:(?:c|comment): *)?((?:the |guitar |ukulele )?chords?"
    r"(?: (?:used|needed|list|shapes|diagrams?|you'll need|in this song))?"
    r"|used chords|acordes|accords|akkorde|accordi|(?:suggested )?strum(?:ming)?(?: patterns?)?"
    r"|(?:picking )?pattern|picking"
    r"|(?:standard |alternate |drop \w |open \w+ )?tuning|afinação|stimmung)(?: \d)?\W*?(?:[:=\]}](.*)|$)"
)
_FINGERING = re.compile(r"[A-H]\S{0,10}\W{1,9}[xX\d](?:[ -]?[xX\d]){3,11}")
_STRINGS = re.compile(r"(?i)\W*(e ?a ?d ?g ?[bh] ?e|d ?a ?d ?g ?[ab] ?[de]|g ?c ?e ?a|eb ab db gb bb eb)\W*")
_STROKES = re.compile(r"(?=.*[Uu↑])[DUduxX↓↑\s./|-]{3,}")


def preamble(lines: Sequence[str]) -> list[bool]:
    """For each line, whether it is a list of chords, a fingering, a tuning or a strumming pattern.

    A heading such as "Chords used:" on a line of its own holds up to the next blank line or label.
    """
    result, under, has_begun = [], 0, False  # `under` counts the lines from the heading on
    for n, line in enumerate(line.strip()[:300] for line in lines):
        about = _ABOUT.match(line) if "|" not in line or _STROKES.search(line) else None
        is_label = line.startswith(("[", "{")) or line.endswith(":")
        under = under + bool(line) if under and (line or under == 1) and not is_label and "|" not in line else 0
        is_tuning = not has_begun and bool(_STRINGS.fullmatch(line))
        is_fingering = bool(_FINGERING.search(line)) and not re.search(r"\w", _FINGERING.sub("", line))
        is_listed = (under or is_tuning or is_fingering) and not _is_sung(lines[n + 1 : n + 2])
        under *= bool(is_listed)
        result.append(bool(about or (is_listed and line) or _STROKES.fullmatch(line)))
        under = 1 if about and not (about[2] or "").strip(" ]}:") else under
        has_begun |= is_label and not about and not line.startswith("{t")
    return result


def _is_sung(following: Sequence[str]) -> bool:
    """Chords that have words under them are the song's, whatever heading they have."""
    return any(len(line.split()) > 2 and re.search("[a-z]{4}", line[:300]) and ":" not in line for line in following)
