"""The shapes that bound a design space or are cut out of it. Each is a closed set, in the user's units."""

from dataclasses import dataclass
from typing import TypeAlias

from dist_truss.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Box:
    """A rectangle or a cuboid along the axes."""

    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Polygon:
    """A simple polygon in 2D."""

    points: Floats
    """The corners in order, each once, of shape (corners, 2)."""


@dataclass(frozen=True, eq=False)
class Ball:
    """A circle in 2D, or a sphere in 3D."""

    centre: Floats
    radius: float


@dataclass(frozen=True, eq=False)
class Cylinder:
    """A round cylinder in 3D, between the centres of its two flat ends."""

    start: Floats
    end: Floats
    radius: float


@dataclass(frozen=True, eq=False)
class Mesh:
    """A solid in 3D, bounded by a closed surface of triangles."""

    vertices: Floats
    faces: Ints
    """Indices into `vertices`, of shape (faces, 3)."""


Shape: TypeAlias = Box | Polygon | Ball | Cylinder | Mesh
