"""Recognise a result or a report that nobody has edited, which a new one may replace without keeping a copy.

A seal is a checksum of the file's content, encoded as a last line of 32 spaces and tabs. JSON and HTML readers ignore
it, and in a workbook it is the comment of the zip archive. It therefore stays with the file when that is moved.
"""

import zlib
from pathlib import Path

from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.files import read_bytes

_LENGTH = 33


def _seal(content: bytes, kind: str) -> bytes:
    bits = f"{zlib.crc32(content, zlib.crc32(kind.encode())):032b}"
    return bits.replace("0", " ").replace("1", "\t").encode() + b"\n"


def sealed_text(text: str, kind: str) -> bytes:
    content = text.encode()
    return content + _seal(content, kind)


def sealed_workbook(archive: bytes, kind: str) -> bytes:
    content = archive[:-2] + _LENGTH.to_bytes(2, "little")  # a zip file with no comment ends in that comment's length
    return content + _seal(content, kind)


def unedited(path: Path, kind: str) -> bytes | None:
    """The content of a file that was sealed as this kind and has not changed since, or else None."""
    try:
        content = read_bytes(path) if path.is_file() else b""
    except (InputError, OSError):
        return None
    return content if content[-_LENGTH:] == _seal(content[:-_LENGTH], kind) else None
