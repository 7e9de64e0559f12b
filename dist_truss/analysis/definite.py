"""A sparse factorization that is also a test of definiteness."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dist_truss.model.arrays import Floats

Solve = Callable[[Floats], Floats]


def factorize(matrix: sparse.csc_array) -> Solve | None:
    """A solver for a symmetric matrix if it is positive definite, and otherwise None.

    With every pivot taken from the diagonal, LU is LDL', and the pivots have the signs of the eigenvalues.
    """
    try:
        factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # A column of zeros.
        return None
    definite = np.array_equal(factor.perm_r, factor.perm_c) and np.all(factor.U.diagonal() > 0)
    return factor.solve if definite else None
