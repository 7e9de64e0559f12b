"""Files that appear whole or not at all."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dist_truss.model.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` if the block succeeds."""
    # Writing through a link keeps the link, and keeps the rename within one file system.
    target = Path(os.path.realpath(path))
    # Not tempfile: its files are private to the user, whatever the umask says.
    temporary = target.parent / f"{_prefix(target)}{os.urandom(6).hex()}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it exists and is not a regular file. Choose another name.")
        yield temporary
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: str | os.PathLike[str]) -> None:
    """Delete the temporary files of writers of `path` that were killed."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        for leftover in target.parent.glob(f"{_prefix(target)}*.tmp"):
            leftover.unlink()


def _prefix(target: Path) -> str:
    """Not the name itself, which may be as long as a name can be."""
    return f".dist-truss-{zlib.crc32(os.fsencode(target.name)):08x}-"
