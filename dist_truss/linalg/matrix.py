"""The reduced matrix B D B' as a PETSc matrix, with the rows of each rank's own nodes."""

import numpy as np
from petsc4py import PETSc

from dist_truss.linalg.bars import Bars
from dist_truss.linalg.splitting_kernels import bar_blocks
from dist_truss.linalg.weight import Coupling, coupling_blocks
from dist_truss.model.arrays import Floats, Ints


class Factored:
    """Kept as its three factors: a few numbers for each bar, where its entries would be 2 (axes x cases)^2."""

    def __init__(self, bars: Bars) -> None:
        self.bars = bars
        rows = (bars.owned * bars.block, len(bars.all_free) * bars.block)
        self.petsc = PETSc.Mat().createPython((rows, rows), self, comm=bars.team.comm)
        self.petsc.setUp()

    def update(self, stiffness: Floats, coupling: Coupling | None = None) -> None:
        self._stiffness, self._coupling = stiffness, coupling

    def mult(self, _matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self.bars.product(self._stiffness, x.array_r, self._coupling).reshape(-1)


class Assembled:
    """Stored entry by entry, so that PETSc's own preconditioners and viewers can read it."""

    def __init__(self, bars: Bars) -> None:
        self.bars, b = bars, bars.block
        degrees = bars.halo(2)
        is_cut = bars.ends.max(axis=1) >= bars.owned
        np.add.at(degrees.rows, (bars.ends, is_cut[:, None].astype(int)), 1)
        degrees.collect()
        inside, across = (np.repeat(b * n, b).astype(PETSc.IntType) for n in (degrees.owned + np.array([1, 0])).T)
        degrees.destroy()
        rows = (bars.owned * b, len(bars.all_free) * b)
        self.petsc = PETSc.Mat().createAIJ((rows, rows), bsize=b, comm=bars.team.comm)
        self.petsc.setPreallocationNNZ((inside, across) if bars.owned else (0, 0))
        self.petsc.setOption(PETSc.Mat.Option.SYMMETRIC, True)

    def update(self, stiffness: Floats, coupling: Coupling | None = None) -> None:
        bars, b = self.bars, self.bars.block
        if self.petsc.assembled:
            self.petsc.zeroEntries()
        blocks = bar_blocks(*bars.shape, bars.directions, stiffness, np.arange(len(bars)))
        signs = bars.free[bars.ends] * np.array([[-1.0], [1.0]])
        self._add(bars.numbers[bars.ends], np.einsum("eir,erc,ejc->eirjc", signs, blocks, signs))
        if coupling is not None:
            free, blocks = np.abs(signs), coupling_blocks(bars.directions, coupling.bars)
            self._add(bars.numbers[bars.ends], np.einsum("eir,eijrc,ejc->eirjc", free, blocks, free))
        diagonal = np.where(bars.free[: bars.owned, :, None], 0.0 if coupling is None else coupling.spring, 1.0)
        self._add(bars.numbers[: bars.owned, None], diagonal * np.eye(b))
        self.petsc.assemble()

    def _add(self, nodes: Ints, blocks: Floats) -> None:
        if len(nodes):
            indices = nodes.astype(PETSc.IntType)
            self.petsc.setValuesBlockedRCV(indices, indices, blocks.reshape(len(nodes), -1), addv=True)
