"""The sweep behind `verify`. It shares nothing with the solver's pricing, and skips no pair."""

import numpy as np
from numba import njit

from dist_truss.model.arrays import Floats
from dist_truss.model.problem import Material

# A block of nodes stays in the first-level cache while all later nodes pass by it.
_BLOCK = 256


def largest_score(nodes: Floats, displacements: Floats, material: Material) -> float:
    """The largest score over all pairs of nodes. Infinite if any score is undefined."""
    count, axes = nodes.shape
    places = np.zeros((3, count))
    places[:axes] = nodes.T
    motions = np.zeros((len(displacements), 3, count))
    motions[:, :axes] = displacements.transpose(0, 2, 1)
    return float(_sweep(places, motions, float(material.tension), float(material.compression)))


@njit(cache=True, error_model="numpy")
def _sweep(p: Floats, u: Floats, tension: float, compression: float) -> float:
    """max over i < j of sum over cases of max(tension * e, -compression * e) / |p_j - p_i|^2.

    Here e = (u_j - u_i) . (p_j - p_i) is the elongation times the length, which spares a square root.
    Each inner loop runs over slices from 0 with no reduction, so that it vectorizes.
    """
    n = p.shape[1]
    work = np.zeros(_BLOCK)
    worst = np.zeros(_BLOCK)
    for start in range(0, n, _BLOCK):
        stop = min(start + _BLOCK, n)
        x, y, z = p[0, start:stop], p[1, start:stop], p[2, start:stop]
        for j in range(start + 1, n):
            m = min(j, stop) - start
            xj, yj, zj = p[0, j], p[1, j], p[2, j]
            for case in range(u.shape[0]):
                a, b, c = u[case, 0, start:stop], u[case, 1, start:stop], u[case, 2, start:stop]
                aj, bj, cj = u[case, 0, j], u[case, 1, j], u[case, 2, j]
                for i in range(m):
                    e = (aj - a[i]) * (xj - x[i]) + (bj - b[i]) * (yj - y[i]) + (cj - c[i]) * (zj - z[i])
                    work[i] += e * (tension if e > 0 else -compression)
            for i in range(m):
                score = work[i] / ((xj - x[i]) ** 2 + (yj - y[i]) ** 2 + (zj - z[i]) ** 2)
                score = score if score == score else np.inf
                worst[i] = score if score > worst[i] else worst[i]
                work[i] = 0.0
    return worst.max()
