"""Bytes to text, however they were saved."""

import codecs
import contextlib
import re


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; failing those, Windows-1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif len(data) >= 4 and (data[0] == 0) != (data[1] == 0) and (data[0] == data[2] == 0 or data[1] == data[3] == 0):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252" if encoding == "utf-8-sig" else encoding, "replace")


def decode_name(data: bytes) -> str:
    """A label in a MIDI file, whose encoding nothing states. Western words are mostly ASCII, and others are not."""
    data = data.rstrip(b"\0") if data.count(0) < len(data) // 2 - 1 else data
    text = decode(data)
    if re.search(rb"[\x80-\xff]{3}|(\x83.){2}", data) and text == data.decode("cp1252", "replace"):
        cyrillic = all(byte < 0x80 or byte >= 0xC0 or byte in b"\xa8\xb8" for byte in data)
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode("cp1251" if cyrillic else "cp932")
    return printable(text)


def printable(text: str) -> str:
    """One line, without the control characters that a terminal would obey."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:500]).split())
