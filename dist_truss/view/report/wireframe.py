"""A domain's outline and voids as segments that show their shape from any side."""

import numpy as np

from dist_truss.geometry.shapes import bounds
from dist_truss.model.arrays import Floats
from dist_truss.model.problem import Domain
from dist_truss.model.shapes import Ball, Box, Polygon, Shape
from dist_truss.view.surfaces import clipped, surface_of

# Just off the axes, so that rounding cannot make one flat face both a front and a back.
_SIGHTS = np.array([[1, 4e-3, 1e-4], [1e-4, 1, 4e-3], [4e-3, 1e-4, 1]])


def domain_box(domain: Domain) -> tuple[Floats, Floats]:
    points = domain.nodes if domain.outline is None else np.vstack([domain.nodes, *bounds(domain.outline)])
    return points.min(axis=0), points.max(axis=0)


def outline_segments(domain: Domain) -> Floats | None:
    """Of shape (segments, 2, axes), and in 2D in order around it. A user's own nodes need have no outline."""
    if domain.outline is None and domain.lattice is None:
        return None
    return _segments(domain.outline or Box(*domain_box(domain)))


def void_segments(domain: Domain, void: Shape) -> Floats:
    """As much of a void as lies in the domain's box. All of it where it is to be cut out of a plane outline."""
    low, high = domain_box(domain)
    slack, segments = 1e-6 * (high - low).max(), _segments(void)
    if domain.dimension == 2 and outline_segments(domain) is not None:
        return segments
    if domain.dimension == 3:
        surface = surface_of(void)
        cuts = [surface.section(axis, face[axis]) for axis in range(3) for face in (low - slack / 2, high + slack / 2)]
        segments = np.concatenate([segments, *cuts])
    return clipped(segments, low - slack, high + slack)


def _segments(shape: Shape) -> Floats:
    """A solid's are its creases, and its silhouettes along the three axes."""
    if len(bounds(shape)[0]) == 3:
        surface = surface_of(shape)
        return np.unique(np.concatenate([surface.edges(sight)[0] for sight in _SIGHTS]), axis=0)
    corners = _corners(shape)
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def _corners(shape: Shape) -> Floats:
    if isinstance(shape, Box):
        return np.where([[0, 0], [1, 0], [1, 1], [0, 1]], shape.high, shape.low)
    if isinstance(shape, Ball):
        angles = np.radians(np.arange(0, 360, 2))
        return shape.centre + shape.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    assert isinstance(shape, Polygon)
    return shape.points
