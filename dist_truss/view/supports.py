"""Supports: a solid triangle where every direction is held, and otherwise a hollow one along each held axis."""

import numpy as np

from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.view.legend import Entry
from dist_truss.view.panel import Panel
from dist_truss.view.sheet import INK, Sheet

SOLID = "#4a5059"
_LARGE, _SMALL = 12.0, 7.0


def draw_supports(sheet: Sheet, panel: Panel, fixed: Flags) -> None:
    supported = np.flatnonzero(fixed.any(axis=1))
    crowded = len(panel.spread(supported, 2 * _LARGE)) < len(supported)
    size = _SMALL if crowded else _LARGE
    # Each pattern is thinned apart from the others, so that a lone pin among rollers stays in view.
    for held in np.unique(fixed[supported], axis=0):
        nodes = panel.spread(
            np.flatnonzero(np.all(fixed == held, axis=1)), (1.1 if panel.dimension == 2 else 2.2) * size
        )
        tips = panel.project(panel.places[nodes])
        if held.all():
            _triangles(sheet, tips, panel.on_sheet(_ground(panel, nodes, supported)), size, SOLID)
            continue
        for axis in np.flatnonzero(held):
            sides = np.where(panel.outward(nodes)[:, axis] > 0, 1.0, -1.0)
            _triangles(sheet, tips, panel.on_sheet(np.outer(sides, np.eye(panel.dimension)[axis])), size, "white")
    sheet.dots(panel.project(panel.places[supported]), INK, 1.6 if crowded else 3.5)


def support_entries(panel: Panel, fixed: Flags) -> list[Entry]:
    def entry(label: str, axis: int, fill: str) -> Entry:
        back = panel.on_sheet(-np.eye(panel.dimension)[[axis]])
        return Entry(label, lambda sheet, centre: _triangles(sheet, centre - 4.5 * back, back, 9.0, fill))

    names, whole = "xyz"[: panel.dimension], fixed.all(axis=1)
    entries = [entry(f"Held in {', '.join(names)}", -1, SOLID)] if whole.any() else []
    return entries + [entry(f"Held in {names[axis]}", axis, "white") for axis in np.flatnonzero(fixed[~whole].any(0))]


def _ground(panel: Panel, nodes: Ints, supported: Ints) -> Floats:
    """For each node, the way out through that face of its own which has most supports. Down, inside the domain."""
    faces, everywhere = panel.outward(nodes), panel.outward(supported)
    counts = np.where(faces > 0, np.sum(everywhere > 0, axis=0), np.sum(everywhere < 0, axis=0)) * np.abs(faces)
    axes = panel.dimension - 1 - counts[:, ::-1].argmax(axis=1)
    return np.eye(panel.dimension)[axes] * np.where(faces > 0, 1.0, -1.0)


def _triangles(sheet: Sheet, tips: Floats, backs: Floats, size: float, fill: str) -> None:
    bases, across = tips + size * backs, 0.55 * size * backs[:, ::-1] * [1, -1]
    sheet.polygons(np.stack([tips, bases + across, bases - across], axis=1), fill, SOLID, size / 12)
