"""MusicXML bytes, zipped or not, to a tree of the partwise form. Nothing is fetched, and no entity is expanded."""

import codecs
import html.entities
import io
import re
import zipfile
import zlib
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.text import decode
from scorefollow.score import limits

_ROOT = re.compile(r"<score-(partwise|timewise)[\s>/]")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_FED = 2**16  # characters at a time: the parser holds the interpreter, which a follower may be waiting for
_NAMED = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\w+);)(?:(\w+);)?")


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def is_musicxml(data: bytes) -> bool:
    return bool(_ROOT.search(decode(data[:65536])))


def parse(data: bytes) -> Element:
    text = text_of(data)
    limits.check(text.count("<pitch") + text.count("<unpitched"), limits.NOTES, "notes")
    limits.check(text.count("<note>") + text.count("<note "), 2 * limits.NOTES, "notes and rests")
    limits.check(text.count("<") - text.count("</"), limits.XML_ELEMENTS, "XML elements")
    limits.check(text.count("="), limits.XML_ELEMENTS, "XML attributes")
    return tree(text)


def text_of(data: bytes) -> str:
    return _decode(_unzip(data) if is_zip(data) else data)


def opening(data: bytes, most: int) -> str:
    """Of the file's text, or of that of the score in an archive, which may be MuseScore's."""
    return _decode(_unzip(data, most) if is_zip(data) else data[:most])


def refuse_entities(text: str) -> None:
    if "<!ENTITY" in text:
        raise ScorefollowError("it declares XML entities, which are not read. Export it again")


def tree(text: str) -> Element:
    refuse_entities(text)
    found = _ROOT.search(text)
    if not found:
        raise ScorefollowError("it is not MusicXML. Export it again")
    end = text.rfind(f"</score-{found[1]}")
    body = text[found.start() : text.find(">", end) + 1 or None if end > 0 else None]
    body = re.sub(r"""\sxmlns=["'][^"']*["']""", "", _NAMED.sub(_character, _NOT_XML.sub("", body)), count=1)
    try:
        root = ElementTree.fromstringlist([body[at : at + _FED] for at in range(0, len(body), _FED)])
    except (ElementTree.ParseError, ValueError) as error:
        line = text.count("\n", 0, found.start()) + getattr(error, "position", (1,))[0]
        raise ScorefollowError(f"its XML is damaged or cut off at line {line}. Export it again") from None
    return _partwise(root) if found[1] == "timewise" else root


def _character(found: re.Match[str]) -> str:
    """What editors leave in titles: a bare ampersand, or one of HTML's names."""
    code = html.entities.name2codepoint.get(found[1] or "")
    return f"&#{code};" if code else "&amp;" + found[0][1:]


def _decode(data: bytes) -> str:
    """UTF-8 and UTF-16 are told by their bytes, since editors leave the declaration as it was."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    try:
        text = data.decode("utf-8-sig")
        if "\0" not in text[:4]:
            return text
    except UnicodeDecodeError:
        try:
            if declared and not codecs.lookup(declared[1].decode()).name.startswith(("utf", "iso8859-1")):
                return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass
    return decode(data)


def _unzip(data: bytes, opening: int = 0) -> bytes:
    """The container's index is often malformed, so it only says which member to try first."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()][:1000]
            index = next((_read(archive, m, 65536) for m in members if m.filename.endswith("container.xml")), b"")
            members.sort(key=lambda member: (member.filename.encode() not in index, -member.file_size))
            for member in members[:20]:
                is_score = is_musicxml(_read(archive, member, 65536))
                if opening and (is_score or member.filename.endswith(".mscx")):
                    return _read(archive, member, opening)
                if is_score:
                    limits.check(member.file_size, limits.UNPACKED_BYTES, "bytes when unpacked")
                    return _read(archive, member, limits.UNPACKED_BYTES)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError, OverflowError):
        raise ScorefollowError("it is a damaged or cut-off archive. Export or download it again") from None
    raise ScorefollowError("it is an archive without MusicXML in it. Export the score as MusicXML")


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo, most: int) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others cannot be read in part
        return b""
    with archive.open(member) as file:
        return file.read(most)


def _partwise(timewise: Element) -> Element:
    root = Element("score-partwise")
    root.extend(child for child in timewise if child.tag != "measure")
    parts: dict[str, Element] = {}
    for measure in timewise.iterfind("measure"):
        for content in measure.iterfind("part"):
            name = content.get("id", "")
            bar = ElementTree.SubElement(parts.setdefault(name, Element("part", id=name)), "measure", measure.attrib)
            bar.extend(content)
    root.extend(parts.values())
    return root
