"""Solids as triangles, and the few lines that show their shape."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.model.shapes import Ball, Box, Cylinder, Mesh, Shape

_CREASE = math.cos(math.radians(25))
_STEPS = 72


@dataclass(frozen=True, eq=False)
class Surface:
    vertices: Floats
    faces: Ints
    normals: Floats
    """Of unit length, and outwards."""

    def edges(self, toward: Floats) -> tuple[Floats, Flags]:
        """The ends of the creases and of the silhouette, seen from `toward`; and whether each is on the near side."""
        pairs = np.sort(self.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        order = np.lexsort(pairs.T)
        shared = np.flatnonzero(np.all(pairs[order[1:]] == pairs[order[:-1]], axis=1))
        one, other = self.normals[order[shared] // 3], self.normals[order[shared + 1] // 3]
        fronts = one @ toward > 0, other @ toward > 0
        shown = (np.sum(one * other, axis=1) < _CREASE) | (fronts[0] != fronts[1])
        return self.vertices[pairs[order[shared[shown]]]], (fronts[0] | fronts[1])[shown]

    def section(self, axis: int, level: float) -> Floats:
        """The ends of the segments in which the plane at `level` across `axis` cuts the surface."""
        starts = self.vertices[self.faces]
        ends = np.roll(starts, 1, axis=1)
        cut = (starts[..., axis] > level) != (ends[..., axis] > level)
        starts, spans = starts[cut], (ends - starts)[cut]
        return (starts + ((level - starts[:, axis]) / spans[:, axis])[:, None] * spans).reshape(-1, 2, 3)

    def floor(self) -> Floats:
        """The triangles that face straight down."""
        return self.vertices[self.faces[self.normals[:, 2] < -0.999]]


def surface_of(shape: Shape) -> Surface:
    """For any shape in 3D."""
    if isinstance(shape, Mesh):
        first, second, third = shape.vertices[shape.faces.T]
        normals = np.cross(second - first, third - first)
        sizes = np.linalg.norm(normals, axis=1, keepdims=True)
        return Surface(shape.vertices, shape.faces, normals / np.where(sizes > 0, sizes, 1.0))
    if isinstance(shape, Box):
        return _hull(shape.low, np.diag(shape.high - shape.low), np.array(list(itertools.product((0, 1), repeat=3))))
    if isinstance(shape, Ball):
        rings = [_ring(math.sin(angle), math.cos(angle)) for angle in np.linspace(0, np.pi, _STEPS // 2)[1:-1]]
        return _hull(shape.centre, shape.radius * np.eye(3), np.vstack([*rings, [0, 0, 1], [0, 0, -1]]))
    assert isinstance(shape, Cylinder)
    axis = shape.end - shape.start
    across = np.linalg.svd(axis[None])[2][1:]
    return _hull(shape.start, np.vstack([shape.radius * across, axis]), np.vstack([_ring(1, 0), _ring(1, 1)]))


def clipped(segments: Floats, low: Floats, high: Floats) -> Floats:
    """The parts of the segments that lie in a box."""
    starts, spans = segments[:, 0], segments[:, 1] - segments[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.sort([(low - starts) / spans, (high - starts) / spans], axis=0)
    shares = np.column_stack([crossings[0].max(axis=1, initial=0.0), crossings[1].min(axis=1, initial=1.0)])
    kept = shares[:, 0] < shares[:, 1]
    return starts[kept, None] + shares[kept, :, None] * spans[kept, None]


def _ring(radius: float, height: float) -> Floats:
    angles = 2 * np.pi / _STEPS * np.arange(_STEPS)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(_STEPS, height)])


def _hull(origin: Floats, axes: Floats, points: Floats) -> Surface:
    """The convex hull of `points`, which are given along `axes` so that they are of order one."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(points)
    normals = np.linalg.solve(axes, hull.equations[:, :3].T).T
    return Surface(origin + points @ axes, hull.simplices, normals / np.linalg.norm(normals, axis=1, keepdims=True))
