"""The stiffness matrix of a large structure, in the package's own Cholesky factor on node blocks."""

import numpy as np
from scipy import sparse

from dist_truss.linalg import cholesky, symbolic, triangular
from dist_truss.model.arrays import Flags, Floats
from dist_truss.parallel.kernels import count
from dist_truss.sizing.elements import Elements
from dist_truss.sizing.factors import Stiffness


class Blocked(Stiffness):
    """It fills far less than a band, but its kernels take a while to load."""

    def __init__(self, elements: Elements, free: Flags, sprung: bool) -> None:
        bars, (nodes, width) = elements.structure.bars, free.shape
        self._pattern = symbolic.analyse(np.unique(np.sort(bars, axis=1), axis=0), np.zeros(nodes, bool))
        self._blocks, self._width = elements.blocks * free[bars][..., None], count(width)
        self._pairs = np.vstack([np.repeat(np.arange(nodes), 2).reshape(-1, 2), bars])
        super().__init__(elements, free, sprung)
        self.entries = int(self._pattern.offsets[-1]) * width**2
        self._panels, self._scratch = np.empty(self.entries), np.empty(free.size)

    def _ordering(self) -> sparse.csr_array:
        free, width = self._free, len(self._width)
        places = (self._pattern.positions[:, None] * width + np.arange(width))[free]
        return sparse.csr_array((np.ones(len(places)), (places, np.flatnonzero(free))), (free.size, free.size))

    def _factorize(self, stiffnesses: Floats) -> bool:
        weighted = self._blocks * stiffnesses[:, None, None, :]
        own = (self.springs + ~self._free)[:, :, None] * np.eye(len(self._width))
        np.add.at(own, self._bars, weighted @ self._blocks.swapaxes(2, 3))
        between = weighted[:, 0] @ self._blocks[:, 1].swapaxes(1, 2)
        matrix = cholesky.Blocks(self._pairs, np.concatenate([own, between]))
        return cholesky.factorize(self._width, self._pattern, matrix, self._panels)[0]

    def substitute(self, vector: Floats) -> None:
        triangular.forward(self._width, self._pattern, self._panels, vector, self._scratch)
        triangular.backward(self._width, self._pattern, self._panels, vector, self._scratch)
