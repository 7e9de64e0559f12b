"""The [domain] table."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from dist_truss.io.problem_table import SMALLEST, Table
from dist_truss.model.arrays import Floats
from dist_truss.model.errors import InputError
from dist_truss.model.grid import Grid

KEYS = ("box", "grid", "spacing")
UNSUPPORTED = ("polygon", "mesh", "nodes", "bars", "max_length", "void")


def read_grid(table: Table, replacement: str | Sequence[int] | None) -> tuple[Grid, str]:
    """The grid, and the start of a message about the setting that chose its size."""
    table.allow(KEYS, UNSUPPORTED)
    low, high = table.box()
    for axis, extent in zip("xyz", high - low, strict=False):
        if extent < SMALLEST:
            flat = " For a plane problem, give two numbers a corner." if len(low) == 3 else ""
            raise table.error("box", f"has no extent along {axis}. Give two opposite corners.{flat}")
    if replacement is not None:
        place = f"{table.file}: the grid {replacement} given in place of the file's"
        counts = _split(replacement) if isinstance(replacement, str) else replacement
        shape = _shape(counts, len(low), place, "x".join(["21", "11", "11"][: len(low)]))
    elif table.one_of("grid", "spacing") == "grid":
        place = table.place("grid")
        shape = _shape(table.values["grid"], len(low), place, str([21, 11, 11][: len(low)]))
    else:
        place = table.place("spacing")
        shape = _shape_from_spacing(table, high - low)
    return Grid(low, high, shape), place


def check_resolution(table: Table, grid: Grid) -> None:
    """Bar lengths are differences of coordinates, and need digits left over to prove a gap."""
    if (grid.spacing < 1e-9 * np.maximum(abs(grid.low), abs(grid.high))).any():
        raise table.error("box", "so far from the origin that its nodes blur in rounding. Move the origin nearer.")


def _split(text: str) -> list[object]:
    words = re.split(r"\s*[xX,\N{MULTIPLICATION SIGN}]\s*", text.strip())
    return [float(word) if word.isdecimal() else word for word in words]


def _shape(counts: Any, dimension: int, place: str, example: str) -> tuple[int, ...]:
    if not isinstance(counts, list | tuple | np.ndarray) or len(counts) != dimension:
        raise InputError(f"{place}: the box is {dimension}D, so give {dimension} counts of nodes, as in {example}.")
    if not all(_is_count(count) for count in counts):
        raise InputError(f"{place}: each count of nodes must be a whole number of at least 2, as in {example}.")
    if max(counts) > 1e18:
        raise InputError(f"{place}: too many nodes for any memory. Use a coarser grid, such as {example}.")
    return tuple(int(count) for count in counts)


def _is_count(value: Any) -> bool:
    return isinstance(value, Real) and not value < 2 and value % 1 == 0


def _shape_from_spacing(table: Table, extents: Floats) -> tuple[int, ...]:
    value = table.values["spacing"]
    spacing = table.vector("spacing", value if isinstance(value, list) else [value] * len(extents), len(extents))
    if (spacing <= 0).any():
        raise table.error("spacing", "must be positive. Give the distance between neighbouring nodes.")
    if (spacing < 1e-18 * extents).any():
        raise table.error("spacing", "too many nodes for any memory. Use a larger spacing.")
    exact = extents / spacing
    steps = np.maximum(np.rint(exact), 1)
    shape = tuple(int(count) + 1 for count in steps)
    for axis, extent, found, whole in zip("xyz", extents, exact, steps, strict=False):
        if abs(found - whole) > 1e-5 * whole:
            mend = f"Use a spacing that divides every side, or grid = {list(shape)}."
            raise table.error("spacing", f"does not divide the box's {extent:.15g} along {axis}. {mend}")
    return shape
