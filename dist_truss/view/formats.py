"""File formats by suffix. Cheap to import, so that a name can be checked before any work."""

import os
from collections.abc import Collection
from pathlib import Path

from dist_truss.model.errors import InputError

PICTURES = ("png", "svg", "pdf")


def format_of(path: str | os.PathLike[str], known: Collection[str] = PICTURES) -> str:
    """The suffix of `path`, in lower case with no dot. Raises InputError unless it is `known`."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in known:
        choices = ", ".join(f".{name}" for name in known)
        raise InputError(f"Cannot tell the format of {path} from its suffix. End the name with one of {choices}.")
    return suffix
