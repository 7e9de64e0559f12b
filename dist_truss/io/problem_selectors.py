"""`at` and `box`: which nodes a support or a load applies to."""

from dataclasses import dataclass

import numpy as np

from dist_truss.io.problem_table import Table
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.grid import Grid
from dist_truss.model.wording import point_text

KEYS = ("at", "box")


@dataclass(frozen=True)
class Selection:
    """What one support or load caught, for `check` to report."""

    heading: str
    effect: str
    nodes: int
    low: tuple[float, ...]
    high: tuple[float, ...]


def select_nodes(table: Table, grid: Grid) -> Ints:
    """The numbers of one or more distinct nodes."""
    return _at_points(table, grid) if table.one_of(*KEYS) == "at" else _in_box(table, grid)


def describe(table: Table, effect: str, points: Floats) -> Selection:
    low, high = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return Selection(table.heading, effect, len(points), tuple(low), tuple(high))


def _at_points(table: Table, grid: Grid) -> Ints:
    value = table.values["at"]
    is_list = isinstance(value, list) and any(isinstance(entry, list) for entry in value)
    nodes: set[int] = set()
    for entry in value if is_list else [value]:
        point = table.vector("at", entry, grid.dimension)
        node, place = grid.nearest(point)
        if (abs(point - place) > grid.tolerance).any():
            outside = ((point < grid.low - grid.tolerance) | (point > grid.high + grid.tolerance)).any()
            fault = "is outside the domain" if outside else f"is not a node of the {_size(grid)} grid"
            setting = "box" if outside else "grid"
            mend = f"The nearest node is {point_text(place)}. Move the point, or change the {setting}."
            raise table.error("at", f"{point_text(point)} {fault}. {mend}")
        if node in nodes:
            raise table.error("at", f"the node {point_text(place)} is listed twice. List it once.")
        nodes.add(node)
    return np.array(sorted(nodes), dtype=np.int64)


def _in_box(table: Table, grid: Grid) -> Ints:
    low, high = table.box(grid.dimension)
    nodes = grid.within(low, high)
    if len(nodes) == 0:
        nearest = point_text(grid.nearest((low + high) / 2)[1])
        mend = f"The nearest is {nearest}. Widen or move the box, or change the grid."
        raise table.error("box", f"holds no node of the {_size(grid)} grid. {mend}")
    return nodes


def _size(grid: Grid) -> str:
    return "x".join(map(str, grid.shape))
