"""Writes a design in the format that a file's suffix names."""

import os
from collections.abc import Callable
from pathlib import Path

from dist_truss.io.atomic import replacing
from dist_truss.layout.verify import check_arrays
from dist_truss.model.errors import InputError
from dist_truss.model.result import Result
from dist_truss.view.formats import PICTURES, format_of


def _write_picture(result: Result, path: Path, format: str) -> None:
    from dist_truss.view.design import draw_design

    draw_design(result).save(path, format)


# Each writer imports its library when it is called, because every rank loads this module.
WRITERS: dict[str, Callable[[Result, Path, str], None]] = dict.fromkeys(PICTURES, _write_picture)


def check_format(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless `export` knows the suffix of `path`."""
    format_of(path, WRITERS)


def export(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the design to `path`, whole or not at all."""
    format = format_of(path, WRITERS)
    arrays = check_arrays(result)
    if not arrays.passed:
        raise InputError(f"Cannot export {path}, because the result is damaged: {arrays.detail}. Solve it again.")
    with replacing(path) as temporary:
        WRITERS[format](result, temporary, format)
