"""The gradient G of some demands by the relative sizes t = x / x_k, as two products (the paper's section 3.2).

A change dt strains the structure as a misfit would, and changes its weight: S (dq, du) = (-p F q dt, f' dt), where p
is the power of the size in the stiffness. So G = diag(own) + outlet X^-1 inlet, with sparse factors around that of
the analysis. G dt takes one reanalysis, and G'y one adjoint solve. G itself is never formed.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from dist_truss.model.arrays import Floats, Ints
from dist_truss.sizing.demands import Demands
from dist_truss.sizing.factors import Factor


class Sensitivities:
    """Of the demands with these sorted keys. `substitute` multiplies each case's row by X^-1 of the state's `factor`."""

    def __init__(self, demands: Demands, keys: Ints, factor: Factor, substitute: Callable[[Floats], None]) -> None:
        self._substitute, self.values = substitute, demands.values[keys]
        structure, state = demands.elements.structure, demands.state
        self.stresses = int(np.searchsorted(keys, demands.stresses.size))
        """How many of the demands are stresses. They come first."""
        forms = demands.stress_forms(keys[: self.stresses])
        self.groups = np.zeros(len(keys), np.int64)
        """The group of each stress's element. It is 0 for a displacement, which has no `own` term."""
        self.groups[: self.stresses] = structure.groups[forms.bars]
        self.own = np.zeros(len(keys))
        basics = forms.bars[:, None] * demands.elements.basics + np.arange(demands.elements.basics)
        misfits = (-demands.elements.powers * state.flexibilities * state.forces).reshape(len(state.forces), -1)
        bypassed = forms.of_forces * factor.bypass[basics] * misfits[forms.cases[:, None], basics]
        self.own[: self.stresses] = forms.of_size - bypassed.sum(axis=1)
        cases, freedoms, factors = demands.motion_forms(keys[self.stresses :])
        width, shape = factor.inlet.shape[1], (len(keys), len(misfits) * factor.inlet.shape[1])
        columns = (forms.cases[:, None] * width + basics).ravel(), cases * width + misfits.shape[1] + freedoms
        rows = np.repeat(np.arange(self.stresses), basics.shape[1]), np.arange(self.stresses, len(keys))
        entries = np.concatenate([forms.of_forces.ravel(), factors]), (np.concatenate(rows), np.concatenate(columns))
        outlet = sparse.csr_array(entries, shape) @ sparse.block_diag([factor.inlet.T] * len(misfits), format="csr")
        inlet = sparse.vstack([factor.inlet @ _causes(demands, misfit) for misfit in misfits], format="csr")
        self._outlet, self._inlet, self._cases = _both_ways(outlet), _both_ways(inlet), len(misfits)
        self.sizes = len(state.sizes)

    def reanalysis(self, change: Floats, own: Floats) -> Floats:
        """G dt, with `own` in the place of the term of each stress's own size."""
        return np.asarray(own * change[self.groups] + self._outlet[0] @ self._solved(self._inlet[0] @ change))

    def adjoint(self, weights: Floats, own: Floats) -> Floats:
        """G'y, likewise."""
        direct = np.bincount(self.groups, own * weights, self.sizes)
        return np.asarray(direct + self._inlet[1] @ self._solved(self._outlet[1] @ weights))

    def _solved(self, sides: Floats) -> Floats:
        self._substitute(sides.reshape(self._cases, -1))
        return sides


def _causes(demands: Demands, misfits: Floats) -> sparse.csr_array:
    """Takes dt to one case's right side of the mixed system."""
    elements, state = demands.elements, demands.state
    groups, count = elements.structure.groups, len(state.sizes)

    def by_group(values: Floats) -> sparse.csr_array:
        places = np.repeat(groups, len(values) // len(groups)), np.arange(len(values) + 1)
        return sparse.csr_array((values, *places), shape=(len(values), count))

    weight = sparse.csr_array((elements.equilibrium.shape[0], count))
    if elements.structure.unit_weight:
        weight = elements.hanging @ by_group(elements.weights(state.sizes))
    return sparse.vstack([by_group(misfits), weight], format="csr")


def _both_ways(matrix: sparse.sparray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrix and its transpose by rows, with narrow indices, since the products wait on memory."""
    rows = sparse.csr_array(matrix)
    rows.eliminate_zeros()
    rows = sparse.csr_array((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)
    return rows, rows.T.tocsr()
