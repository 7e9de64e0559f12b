"""A solid for each member: a regular prism about its axis, whose cross-section has the member's area."""

import math
from dataclasses import dataclass

import numpy as np

from dist_truss.model.arrays import Floats, Ints

# Unremarkable numbers, so that no direction of a grid falls on a tie.
_ASKEW = np.array([0.0137, 0.0291, 0.0473])
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Prisms:
    ends: Floats
    """Of shape (prisms, 2, 3)."""
    radii: Floats
    """From the axis to a corner."""
    twists: Floats
    """The turn about the axis, as a share of the angle between two corners."""
    sides: int

    def corners(self, part: slice) -> Floats:
        """Of shape (prisms, 2 * sides, 3): a ring at each end, anticlockwise about the axis."""
        ends, axes = self.ends[part], _axes(self.ends[part])
        across = np.cross(axes, np.eye(3)[np.argmin(np.abs(axes) + _ASKEW, axis=1)])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        angles = 2 * np.pi / self.sides * (np.arange(self.sides) + self.twists[part, None])[:, :, None]
        ring = np.cos(angles) * across[:, None] + np.sin(angles) * np.cross(axes, across)[:, None]
        return (ends[:, :, None] + (self.radii[part, None, None] * ring)[:, None]).reshape(len(ends), -1, 3)

    def faces(self) -> Ints:
        """The triangles of any one prism, as indices of its corners, anticlockwise from outside."""
        sides, faces = self.sides, []
        for this in range(sides):
            following = (this + 1) % sides
            faces += [(this, following, sides + following), (this, sides + following, sides + this)]
        for this in range(1, sides - 1):
            faces += [(0, this + 1, this), (sides, sides + this, sides + this + 1)]
        return np.array(faces)


def prisms_of(ends: Floats, areas: Floats) -> Prisms:
    """Rounder where there are few, to keep the file small where there are many."""
    sides = 16 if len(areas) <= 2_000 else 8 if len(areas) <= 10_000 else 4
    radii = np.sqrt(2 * np.maximum(areas, 0) / (sides * math.sin(2 * math.pi / sides)))
    # Any thinner, and even doubles could not tell the corners apart.
    radii = np.maximum(radii, 64 * np.finfo(float).eps * np.abs(ends).max(axis=(1, 2)))
    backwards = (ends[:, 1] - ends[:, 0]) @ _ASKEW < 0
    ends = np.where(backwards[:, None, None], ends[:, ::-1], ends)
    return Prisms(ends, radii, _twists(ends), sides)


def _axes(ends: Floats) -> Floats:
    spans = ends[:, 1] - ends[:, 0]
    return spans / np.linalg.norm(spans, axis=1, keepdims=True)


def _twists(ends: Floats) -> Floats:
    """Far apart for neighbours on one line. If they shared corners, a reader would weld them into no closed solid."""
    if not len(ends):
        return np.zeros(0)
    axes, middles = _axes(ends), (ends.mean(axis=1) - ends[0, 0]) / np.abs(ends - ends[0, 0]).max()
    along = np.sum(middles * axes, axis=1)
    lines = np.round(axes @ _ASKEW + (middles - along[:, None] * axes) @ np.sqrt(_ASKEW), 7)
    ranks = np.argsort(np.lexsort((along, lines)))
    return (ranks + 1).astype(float) * _GOLDEN % 1
