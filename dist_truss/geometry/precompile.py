"""Fills the cache of the geometry's kernels."""

import numpy as np

from dist_truss.geometry.candidates import count_candidates
from dist_truss.geometry.shapes import checked_shape
from dist_truss.model.problem import Domain
from dist_truss.model.shapes import Mesh, Polygon


def compile_kernels() -> None:
    """Run every kernel once. Each has one version, for every shape in 2D and in 3D."""
    checked_shape(Polygon(np.array([[0.0, 0], [1, 0], [0, 1]])))
    corners, faces = np.vstack([np.zeros(3), np.eye(3)]), np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    hollow = checked_shape(Mesh(np.vstack([corners, 0.1 + corners / 4]), np.vstack([faces, faces + 4])))
    count_candidates(Domain(np.vstack([corners, np.full(3, 0.3)]), outline=hollow))
