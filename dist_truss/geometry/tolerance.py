"""How far from a boundary a point may be and still lie on it."""

from collections.abc import Sequence

import numpy as np

from dist_truss.model.arrays import Floats

TOLERANCE = 1e-6
"""As a share of the extent. It lets six typed digits pass."""
COARSEST = 1e-3
"""The most that a mesh in single precision may raise that share to."""


def relative_tolerance(meshes: Sequence[Floats], extent: float) -> float:
    """The tolerance as a share of the extent, given the vertices of each mesh."""
    return min(max([TOLERANCE, *(_single_rounding(vertices) / extent for vertices in meshes)]), COARSEST)


def _single_rounding(vertices: Floats) -> float:
    """How far single precision may have moved a face. It has not if every coordinate leaves its last bits unused."""
    largest = float(abs(vertices).max())
    if largest > 1e38:
        return 0.0
    single = vertices.astype(np.float32)
    rounded = (single == vertices).all() and (single.view(np.uint32) & 7).any()
    return 2.0**-22 * largest if rounded else 0.0
