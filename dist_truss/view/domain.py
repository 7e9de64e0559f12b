"""The design space behind a picture: its outline and its voids. A user's own nodes have no outline."""

from typing import Any

import numpy as np

from dist_truss.model.arrays import Floats
from dist_truss.model.problem import Domain
from dist_truss.model.shapes import Ball, Box, Polygon, Shape
from dist_truss.view.legend import Entry, line_entry
from dist_truss.view.panel import Panel
from dist_truss.view.sheet import Sheet
from dist_truss.view.surfaces import clipped, surface_of

FILL, EDGE, VOID = "#f1f3f5", "#a9b0ba", "#b39b5e"
_FAR_EDGE = "#d0d4da"
_WIDTH = 0.7


def draw_domain(sheet: Sheet, panel: Panel, domain: Domain) -> None:
    outline = _outline(domain)
    if outline is not None and panel.dimension == 2:
        sheet.area([ring + panel.offset for ring in _plane_rings(panel, outline, domain.voids)], FILL, EDGE, _WIDTH)
        return
    if outline is not None:
        _draw_solid(sheet, panel, outline)
    for void in domain.voids:
        sheet.lines(panel.project(_void_lines(panel, void)), VOID, _WIDTH)


def domain_entries(domain: Domain) -> list[Entry]:
    """A void needs a key unless it shows as a hole."""
    as_holes = domain.dimension == 2 and _outline(domain) is not None
    return [line_entry("Void", VOID, 1.2)] if domain.voids and not as_holes else []


def _outline(domain: Domain) -> Shape | None:
    if domain.outline is None and domain.lattice is not None:
        return Box(domain.nodes.min(axis=0), domain.nodes.max(axis=0))
    return domain.outline


def _plane_rings(panel: Panel, outline: Shape, voids: tuple[Shape, ...]) -> list[Floats]:
    """The boundary of what the voids leave of the outline."""
    if not voids:
        return [_ring(panel, outline)]
    import shapely
    from shapely.geometry.polygon import orient

    def filled(shape: Shape) -> Any:
        return shapely.make_valid(shapely.Polygon(_ring(panel, shape)))

    # On a fine grid, so that a void flush with the outline leaves no sliver of it.
    rest = shapely.difference(filled(outline), shapely.union_all([filled(void) for void in voids]), grid_size=1e-3)
    parts = [orient(part) for part in shapely.get_parts(rest) if part.area > 0]
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(np.array(parts, dtype=object))]


def _ring(panel: Panel, shape: Shape) -> Floats:
    """The places around a shape in 2D, ending with the first."""
    if isinstance(shape, Box):
        points = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], shape.high, shape.low)
    elif isinstance(shape, Ball):
        angles = np.radians(np.arange(360))
        points = shape.centre + shape.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        assert isinstance(shape, Polygon)
        points = shape.points
    return panel.place(np.vstack([points, points[0]]))


def _draw_solid(sheet: Sheet, panel: Panel, outline: Shape) -> None:
    surface = surface_of(outline)
    floor = panel.project(panel.place(surface.floor()))
    first, second = floor[:, 1] - floor[:, 0], floor[:, 2] - floor[:, 0]
    clockwise = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
    sheet.area(list(np.where(clockwise[:, None, None], floor[:, ::-1], floor)[:, [0, 1, 2, 0]]), FILL)
    edges, near = surface.edges(panel.camera[2])
    sheet.lines(panel.project(panel.place(edges[~near])), _FAR_EDGE, _WIDTH)
    sheet.lines(panel.project(panel.place(edges[near])), EDGE, _WIDTH)


def _void_lines(panel: Panel, void: Shape) -> Floats:
    """The places of segments that show as much of a void as lies in the domain's box."""
    slack = 1e-3
    if panel.dimension == 2:
        ring = _ring(panel, void)
        lines = np.stack([ring[:-1], ring[1:]], axis=1)
    else:
        surface = surface_of(void)
        # Where the void passes through a face of the box, and a sphere's equator.
        levels = [(axis, level) for axis in range(3) for level in (-slack / 2, panel.sides[axis] + slack / 2)]
        cuts = [surface.section(axis, panel.origin[axis] + level / panel.scale) for axis, level in levels]
        cuts += [surface.section(2, void.centre[2])] if isinstance(void, Ball) else []
        lines = panel.place(np.concatenate([surface.edges(panel.camera[2])[0], *cuts]))
    return clipped(lines, np.full(panel.dimension, -slack), panel.sides + slack)
