"""Formats that know only three dimensions."""

import numpy as np

from dist_truss.model.arrays import Floats


def in_space(vectors: Floats) -> Floats:
    """Vectors along the last axis, with z = 0 added to those in 2D."""
    spatial = np.zeros((*vectors.shape[:-1], 3))
    spatial[..., : vectors.shape[-1]] = vectors
    return spatial
