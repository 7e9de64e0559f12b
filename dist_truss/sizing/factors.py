"""Two ways to invert the mixed system of a structure, for its basic forces q and its displacements u:

    S = [ -F  B' ]        S^-1 = inlet' X^-1 inlet - diag(bypass)
        [  B  0  ]

`Stiffness` factorizes X = B F^-1 B'. That is fast, but a beam's loses digits as the fourth power of its elements.
`Mixed` factorizes S itself. Displacements that are not `free` stay 0.
"""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dist_truss.linalg import cholesky, symbolic, triangular
from dist_truss.model.arrays import Flags, Floats
from dist_truss.parallel.kernels import count
from dist_truss.sizing.elements import Elements

SPRINGS = (1e-14, 1e-12, 1e-10)
"""Springs that hold a mechanism, as shares of the stiffness at their nodes. They are tried in turn."""

SOFTEST = 1e-3
"""The largest flexibility in `Mixed`, beside entries of B near 1. So its pivots follow equilibrium where they can."""


class Factor(Protocol):
    inlet: sparse.csr_array
    bypass: Floats
    entries: int
    """The numbers that one substitution reads."""

    def factorize(self, flexibilities: Floats) -> bool:
        """Whether it succeeded."""

    def substitute(self, vector: Floats) -> None:
        """Multiply by X^-1, in place."""


def invert(factor: Factor, sides: Floats) -> Floats:
    """S^-1 times each row."""
    inner = np.ascontiguousarray(sides @ factor.inlet.T)
    for row in inner:
        factor.substitute(row)
    return np.asarray(inner @ factor.inlet - factor.bypass * sides)


class Stiffness:
    """A Cholesky factor on node blocks. With `sprung`, soft springs tie every node to the ground."""

    def __init__(self, elements: Elements, free: Flags, sprung: bool) -> None:
        self._bars, self._free, self._sprung = elements.structure.bars, free, sprung
        self._blocks = elements.blocks * free[self._bars][..., None]
        nodes, width = free.shape
        edges = np.unique(np.sort(self._bars, axis=1), axis=0)
        self._pattern, self._width = symbolic.analyse(edges, np.zeros(nodes, bool)), count(width)
        self.entries = int(self._pattern.offsets[-1]) * width**2
        self._panels, self._scratch = np.empty(self.entries), np.empty(free.size)
        self._pairs = np.vstack([np.repeat(np.arange(nodes), 2).reshape(-1, 2), self._bars])
        places = (self._pattern.positions[:, None] * width + np.arange(width))[free]
        self._order = sparse.csr_array((np.ones(len(places)), (places, np.flatnonzero(free))), (free.size, free.size))
        self._equilibrium = self._order @ elements.equilibrium

    def factorize(self, flexibilities: Floats) -> bool:
        stiffnesses, (nodes, width) = 1 / flexibilities, self._free.shape
        self.inlet = sparse.hstack([self._equilibrium * stiffnesses.ravel(), self._order], format="csr")
        self.bypass = np.concatenate([stiffnesses.ravel(), np.zeros(self._free.size)])
        weighted = self._blocks * stiffnesses[:, None, None, :]
        own = np.zeros((nodes, width, width))
        np.add.at(own, self._bars, weighted @ self._blocks.swapaxes(2, 3))
        between = weighted[:, 0] @ self._blocks[:, 1].swapaxes(1, 2)
        for share in SPRINGS if self._sprung else (0.0,):
            self.springs = share * node_stiffnesses(self._bars, stiffnesses, self._free)
            diagonal = own + (self.springs + ~self._free)[:, :, None] * np.eye(width)
            matrix = cholesky.Blocks(self._pairs, np.concatenate([diagonal, between]))
            if cholesky.factorize(self._width, self._pattern, matrix, self._panels)[0]:
                return True
        return False

    def substitute(self, vector: Floats) -> None:
        triangular.forward(self._width, self._pattern, self._panels, vector, self._scratch)
        triangular.backward(self._width, self._pattern, self._panels, vector, self._scratch)


class Mixed:
    """A sparse LU factor, with pivoting."""

    def __init__(self, elements: Elements, free: Flags, sprung: bool) -> None:
        self._bars, self._free, self._sprung = elements.structure.bars, free, sprung
        self._equilibrium = elements.equilibrium.tocsr()[np.flatnonzero(free)]
        self._kept = np.concatenate([np.ones(self._equilibrium.shape[1], bool), free.ravel()])
        self.bypass, self.entries = np.zeros(len(self._kept)), 0

    def factorize(self, flexibilities: Floats) -> bool:
        scale, (unknowns, forces) = SOFTEST / flexibilities.max(), self._equilibrium.shape
        scales = np.repeat([scale**0.5, scale**-0.5], [forces, self._free.size])
        self.inlet = sparse.diags_array(scales, format="csr")[np.flatnonzero(self._kept)]
        springs = self._sprung * SPRINGS[0] * node_stiffnesses(self._bars, 1 / flexibilities, self._free)[self._free]
        diagonal = sparse.diags_array(np.concatenate([-scale * flexibilities.ravel(), springs / scale]))
        coupling = sparse.block_array([[None, self._equilibrium.T], [self._equilibrium, None]]) if unknowns else 0
        try:
            self._factor = splu(sparse.csc_array(diagonal + coupling), relax=1, panel_size=1)
        except RuntimeError:
            return False
        self.entries = self._factor.nnz
        return True

    def substitute(self, vector: Floats) -> None:
        vector[:] = self._factor.solve(vector)


def node_stiffnesses(bars: np.ndarray, stiffnesses: Floats, free: Flags) -> Floats:
    """At each free freedom, the sum of the axial stiffnesses of the node's bars."""
    return np.bincount(bars.ravel(), np.repeat(stiffnesses[:, 0], 2), len(free))[:, None] * free
