"""The one place where a user's file is read and decoded."""

import codecs
import os
from collections.abc import Callable
from pathlib import Path

from dist_truss.model.errors import InputError

MAX_BYTES = 16 * 10**6

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, warn: Callable[[str], None]) -> str:
    try:
        return decode_text(read_bytes(path, MAX_BYTES), lambda message: warn(f"{path}: {message}"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content. A refusal leaves it to the caller to name the file."""
    try:
        with path.open("rb") as file:
            # A pipe has no size, and must be read to find out.
            size = os.fstat(file.fileno()).st_size
            data = file.read((size or limit) + 1) if size <= limit else b""
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if max(size, len(data)) > limit:
        raise InputError(f"larger than the limit of {limit // 10**6} MB. Is it the right file?")
    return data


def decode_text(data: bytes, warn: Callable[[str], None] | None = None) -> str:
    """The text, with no byte-order mark and with plain line feeds. With no `warn`, only its ASCII need be right."""
    marked = _marked_encoding(data)
    text = _decode(data, marked or "utf-8")
    if text is None and marked is None:
        text = _decode(data, "cp1252")
        if warn is None:
            text = text or _decode(data, "latin-1")
        elif text is not None:
            warn("not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.")
    if text is None:
        raise InputError("not a text file in a known encoding. If it is the right file, save it as UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark still shows itself, by the zero byte in its first ASCII character.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0))


def _decode(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        return None
    return None if "\0" in text else text
