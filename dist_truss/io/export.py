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


def _write_html(result: Result, path: Path, _format: str) -> None:
    from dist_truss.view.report import write_report

    write_report(result, path)


def _write_vtu(result: Result, path: Path, _format: str) -> None:
    from dist_truss.io.exports.vtu import write_vtu

    write_vtu(result, path)


def _write_dxf(result: Result, path: Path, _format: str) -> None:
    from dist_truss.io.exports.dxf import write_dxf

    write_dxf(result, path)


def _write_stl(result: Result, path: Path, _format: str) -> None:
    from dist_truss.io.exports.stl import write_stl

    write_stl(result, path)


def _write_csv(result: Result, path: Path, _format: str) -> None:
    from dist_truss.io.exports.schedule import write_schedule

    write_schedule(result, path)


# Each writer imports its library when it is called, because every rank loads this module.
WRITERS: dict[str, Callable[[Result, Path, str], None]] = {
    **dict.fromkeys(PICTURES, _write_picture),
    "html": _write_html,
    "vtu": _write_vtu,
    "dxf": _write_dxf,
    "stl": _write_stl,
    "csv": _write_csv,
}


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
