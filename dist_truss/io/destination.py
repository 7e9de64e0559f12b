"""Finds out before the work whether its output can be written."""

import os
import stat
import tempfile
from collections.abc import Mapping
from pathlib import Path

from dist_truss.model.errors import InputError


def check_destination(path: Path, label: str = "", keep: Mapping[str, Path] | None = None) -> None:
    """Refuses a path that cannot be written, or that is one of the files to `keep`, which are keyed by description."""
    try:
        fault = _fault(path, keep or {})
    except OSError as error:
        fault = f"cannot be written: {error.strerror}. Choose another name or folder."
    if fault:
        raise InputError(f"{label} {path}: {fault}".lstrip())


def _fault(path: Path, keep: Mapping[str, Path]) -> str | None:
    for description, other in keep.items():
        if os.path.realpath(path) == os.path.realpath(other):
            return f"this is {description}, which would be overwritten. Choose another name."
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}. Create it, or choose another."
    if path.exists():
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            return "this is a folder. Name a file in it."
        # Outputs are renamed into place, which would replace a device or a write-protected file.
        if not stat.S_ISREG(mode):
            return "this is not an ordinary file. Choose another name."
        if not os.access(path, os.W_OK):
            return "the file is write-protected. Choose another name, or change its permissions."
    # Permission bits do not tell about read-only mounts, quotas or root, so try it.
    with tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))):
        return None
