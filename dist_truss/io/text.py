"""The one place where a user's text file is read and decoded."""

import codecs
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
    """The file's text, with no byte-order mark and with plain line feeds."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB. Is it the right file?")
    marked = _marked_encoding(data)
    text = _decode(data, marked or "utf-8")
    if text is None and marked is None and (text := _decode(data, "cp1252")) is not None:
        warn(f"{path}: not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.")
    if text is None:
        raise InputError(f"{path}: not a text file in a known encoding. If it is the right file, save it as UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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
