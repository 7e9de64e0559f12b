"""The reduced matrix B D B' as a PETSc matrix, with the rows of each rank's own nodes."""

import numpy as np
from petsc4py import PETSc

from dist_truss.linalg import assembly
from dist_truss.linalg.baij import block_values
from dist_truss.linalg.bars import Bars
from dist_truss.linalg.weight import Coupling
from dist_truss.model.arrays import Floats


class Factored:
    """Kept as its three factors: a few numbers for each bar, where its entries would be 2 (axes x cases)^2."""

    def __init__(self, bars: Bars) -> None:
        self.bars = bars
        rows = (bars.owned * bars.block, bars.total * bars.block)
        self.petsc = PETSc.Mat().createPython((rows, rows), self, comm=bars.team.comm)
        self.petsc.setUp()

    def update(self, stiffness: Floats, coupling: Coupling | None = None) -> None:
        self._stiffness, self._coupling = stiffness, coupling

    def mult(self, _matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self.bars.product(self._stiffness, x.array_r, self._coupling).reshape(-1)

    def for_petsc_preconditioners(self) -> PETSc.Mat:
        return self.petsc

    def close(self) -> None:
        self.petsc.destroy()


class Assembled:
    """In PETSc's block rows (BAIJ). The pattern is set once, and `update` writes the values in place.

    A bar between two ranks' nodes has blocks in the rows of both, so its rank sends the other its D.
    """

    def __init__(self, bars: Bars) -> None:
        self.bars, team, b = bars, bars.team, bars.block
        self._cut, self._sent = assembly.cut_bars(bars.ends, bars.owned, bars.ghosts.wanted)
        self._received, (guests,) = team.deliver(self._sent, bars.numbers[bars.ends.take(self._cut, axis=0)])
        self._rows = assembly.block_rows(bars.ends, bars.numbers, guests, bars.start, bars.owned, bars.total)
        rows = (bars.owned * b, bars.total * b)
        pattern = tuple(array.astype(PETSc.IntType, copy=False) for array in self._rows[:2])
        self.petsc = PETSc.Mat().createBAIJ((rows, rows), b, csr=pattern, comm=team.comm)
        self.petsc.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._scalar: PETSc.Mat | None = None

    def update(self, stiffness: Floats, coupling: Coupling | None = None) -> None:
        bars, spring = self.bars, 0.0 if coupling is None else coupling.spring
        own = stiffness if coupling is None else np.hstack([stiffness, coupling.bars])
        _, (guests,) = bars.team.deliver(self._sent, own.take(self._cut, axis=0), received=self._received)
        nodal = bars.all_nodes, bars.all_fixed, bars.start
        blocks = self._rows.inside, len(self._rows.columns) - self._rows.inside
        with block_values(self.petsc, *(count * bars.block**2 for count in blocks)) as (inside, outside):
            assembly.fill(*bars.shape, self._rows, *nodal, own, guests, spring, inside, outside)
        if self._scalar is not None:
            self.petsc.copy(self._scalar, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)

    def for_petsc_preconditioners(self) -> PETSc.Mat:
        """A copy in scalar rows (AIJ), which `update` keeps in step. Most of them read no other kind."""
        self._scalar = self.petsc.convert("aij", PETSc.Mat())
        return self._scalar

    def close(self) -> None:
        for matrix in filter(None, (self.petsc, self._scalar)):
            matrix.destroy()
