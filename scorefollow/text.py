"""Bytes to text, however they were saved."""

import codecs
import contextlib
import re

_WESTERN = "Windows-1252"
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3,}|(?:\x83.){2,}")  # the second is katakana
_DAMAGED_SHARE = 0.1  # of the bytes past ASCII: UTF-8 may be cut short, but a code page fails far oftener
_CYRILLIC_SHARE = 0.85  # of the bytes past ASCII: the rest may be dashes and quotation marks


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; failing those, a code page."""
    return data.decode(_encoding(data), "replace")


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(data) >= 4 and (data[0] == 0) != (data[1] == 0) and (data[0] == data[2] == 0 or data[1] == data[3] == 0):
        return "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(errors="surrogateescape")
    damaged = len(data) - len(text.encode(errors="ignore"))
    if damaged <= _DAMAGED_SHARE * (len(data) - len(text.encode("ascii", "ignore"))):
        return "utf-8-sig"
    if _is_western(data):
        return _WESTERN
    high = re.sub(rb"[\0-\x7f]+", b"", data)
    if len(re.sub(rb"[^\xa8\xb8\xc0-\xff]+", b"", high)) >= _CYRILLIC_SHARE * len(high):
        return "Windows-1251"
    with contextlib.suppress(UnicodeDecodeError):
        data.decode("cp932")
        return "cp932"
    return _WESTERN


def doubts_about(data: bytes) -> tuple[str, ...]:
    """Greek, Hebrew and Chinese code pages cannot be told from those that are guessed."""
    if _encoding(data).startswith("utf") or _is_western(data):
        return ()
    return ("The file does not say which alphabet it is in. If its words look wrong, save it as UTF-8.",)


def _is_western(data: bytes) -> bool:
    """In a code page, Western words are mostly ASCII, and others are not."""
    high = len(re.sub(rb"[\0-\x7f]+", b"", data))
    return len(data) - len(_FOREIGN_WORD.sub(b"", data)) <= high / 2


def decode_name(data: bytes) -> str:
    """A label in a MIDI file."""
    return printable(decode(data.rstrip(b"\0") if data.count(0) < len(data) // 2 - 1 else data))


def printable(text: str) -> str:
    """One line, without the control characters that a terminal would obey."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:500]).split())
