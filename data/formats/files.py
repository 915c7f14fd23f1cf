"""The one place that reads bytes from files, and JSON as this package writes it."""

import codecs
import gzip
import io
import json
import os
import re
import tomllib
import zlib
from pathlib import Path
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import InputError
from hydrothermal.data.formats import foreign

PathLike = str | os.PathLike[str]

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A run of high bytes is another script, a two-byte sequence is damaged UTF-8, and five bytes have no meaning in 1252.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}|[\x81\x8d\x8f\x90\x9d]")


def unpacked_name(path: Path) -> Path:
    """`day.json` for `day.json.gz`. Its suffix tells the format."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzip. The limit on its size holds before and after."""
    if not (content := _stored_bytes(path)).startswith(_GZIP):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file ({error}); fetch or pack it again", str(path)) from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(
            f"unpacks to more than the limit of {limits.FILE_BYTES >> 20} MiB; split the horizon", str(path)
        )
    return content


def _stored_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = b"" if path.stat().st_size > limits.FILE_BYTES else stream.read(limits.FILE_BYTES + 1)
            if max(len(content), path.stat().st_size) <= limits.FILE_BYTES:
                return content
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)}); check the path", str(path)) from None
    raise InputError(f"is larger than the limit of {limits.FILE_BYTES >> 20} MiB; split the horizon", str(path))


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, by its byte-order mark, else as `encoding`, else as UTF-8, else as Windows-1252."""
    return decoded(read_bytes(path), path, encoding)


def decoded(content: bytes, path: Path, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and b"\0" in content[:4]:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding; use one such as utf-8 or cp1250") from None
    except UnicodeError as error:
        if marked or encoding or _NOT_WESTERN.search(content):
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            fix = "save it as UTF-8, or name its code page with --encoding (encoding= in Python)"
            raise InputError(
                f"line {line} is not valid {marked or encoding or 'UTF-8'} text; {fix}", str(path)
            ) from None
        text = content.decode("cp1252")
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key, kept in zip(keys, [*table, None]) if key != kept)
        raise ValueError(f"the key {twice!r} stands twice in one object; keep one")
    return table


def read_document(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """The top-level table of a TOML or JSON file."""
    foreign.refuse_content(content := read_bytes(path), path)
    text = decoded(content, path, encoding)
    is_json = unpacked_name(path).suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys) if is_json else tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid {'JSON' if is_json else 'TOML'}: {error}", str(path)) from None
    except RecursionError:
        raise InputError(f"is nested more than {limits.NESTING} levels deep, which no case is", str(path)) from None
    if not isinstance(document, dict):
        raise InputError("must hold one object of named values, between { and }", str(path))
    return document


def json_text(document: Any) -> str:
    """Strict JSON with a line per key, and each list of numbers on one line."""
    return _json(document, "") + "\n"


def _json(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_json(key, '')}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
