"""Solves B D B' du = r by PETSc's KSP CG, with the splitting preconditioner as its shell."""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from dist_truss.linalg.bars import Bars
from dist_truss.linalg.coarse import coarse_space, no_coarse_space
from dist_truss.linalg.matrix import Assembled, Factored
from dist_truss.linalg.splitting import Splitting
from dist_truss.linalg.splitting_kernels import strengths
from dist_truss.linalg.strength import Strength, estimate_costs
from dist_truss.model.arrays import Floats
from dist_truss.parallel.team import Team
from dist_truss.tune import P

SHIFTS = (1e-14, 1e-12, 1e-10, 1e-7, 1e-4, 1e-1)
"""Shares of its trace added to each node block of the preconditioner, tried in turn. They make mechanisms definite."""

REFINEMENTS = 5
"""The most iterations with a factor that is exact but for its shift."""

FOREIGN_ITERATIONS = 10_000
"""The most iterations under a preconditioner that the user chose through PETSc's options."""


class BreakdownError(ArithmeticError):
    """No shift made the preconditioner definite, so the matrix is not finite. Raised on all ranks."""


class Accuracy(NamedTuple):
    """A solve ends when both measures of its residual r are met."""

    energy: float
    """Of sqrt(r' M^-1 r), which stands for the error of the direction."""
    residual: float
    """Of |r|, which the step turns into loads that are out of balance."""


class Shell:
    """The context of PETSc's `python` preconditioner. It remembers the vectors of its last call."""

    splitting: Splitting
    residual: PETSc.Vec
    correction: PETSc.Vec

    def apply(self, _pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.splitting.apply(x.array_r, y.array)
        self.residual, self.correction = x, y


class ReducedSolver:
    """The linear solver of one run: `attach` a set of bars, then `update` and `solve` in turn. All are collective.

    A direct solver keeps every bar in the factor, and refines its answer without CG.
    """

    def __init__(self, team: Team, nodes: Floats, cases: int, direct: bool = False, assembled: bool = False) -> None:
        self.team, self.direct = team, direct
        self.iterations = 0
        """Of CG, in all."""
        self.strength = Strength(team, len(nodes))
        self._matrix_type = Assembled if assembled else Factored
        # The coarse matrix is nearly dense, so its side may grow only as the root of the nodes.
        corners = P.CO * len(nodes) ** P.CP / (cases * nodes.shape[1]) ** P.CB
        self._coarse = no_coarse_space(len(nodes)) if direct or not P.CO else coarse_space(nodes, corners)
        self._handles: list[PETSc.Object] = []
        self._shell = Shell()
        self._spent = 0

    def attach(self, bars: Bars) -> None:
        """Take over `bars` in place of the last ones, whose PETSc objects are freed."""
        self.close()
        self.bars, self._available = bars, self.team.total(len(bars))
        self._local_coarse = self._coarse.restrict(bars.numbers)
        self._sums = bars.halo(2 * bars.block**2)
        self.matrix = self._matrix_type(bars)
        self._x, self._b = self.matrix.petsc.createVecs()
        self.ksp = PETSc.KSP().create(self.team.comm)
        self._handles = [self.ksp, self._x, self._b, self.matrix.petsc, self._sums, bars]
        self.ksp.setOperators(self.matrix.petsc)
        self.ksp.setType("richardson" if self.direct else "cg")
        self.ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED if self.direct else PETSc.KSP.NormType.NATURAL)
        self.ksp.setInitialGuessNonzero(True)
        self.ksp.getPC().setType("python")
        self.ksp.getPC().setPythonContext(self._shell)
        self.ksp.setFromOptions()
        self._own_preconditioner = self.ksp.getPC().getType() == "python"
        natural = self.ksp.getType() == "cg" and self.ksp.getNormType() == PETSc.KSP.NormType.NATURAL
        self._own_cg = self._own_preconditioner and natural
        if self._own_cg:
            self.ksp.setConvergenceTest(self._has_converged)

    def close(self) -> None:
        """Free the PETSc objects. That is collective, so it cannot be left to the garbage collector."""
        self._shell = Shell()
        for handle in self._handles:
            handle.destroy()
        self._handles = []

    def update(self, stiffness: Floats) -> None:
        """Take each bar's D, as `pack_stiffness` gives it."""
        self._stiffness = stiffness
        with self.team.phase("assembly"):
            self.matrix.update(stiffness)
        if not self._own_preconditioner:
            return
        if self.direct:
            self.strength.bars = self._available
        elif self._spent:
            self.strength.rebalance(self._costs, self._spent, self._available)
        self._precondition(may_retreat=not self.direct)

    def _precondition(self, may_retreat: bool) -> None:
        with self.team.phase("ordering"):
            traces = strengths(self.bars.shape[1], self._stiffness)
            splitting = self._split(traces)
            while may_retreat and self.strength.retreat(estimate_costs(splitting)):
                splitting = self._split(traces)
        self._shell.splitting, self._spent = splitting, 0
        with self.team.phase("factor"):
            if not any(splitting.factorize(self._stiffness, self._sums, shift) for shift in SHIFTS):
                raise BreakdownError
            self._costs = estimate_costs(splitting)

    def _split(self, traces: Floats) -> Splitting:
        if self.strength.bars >= self._available:
            return Splitting(self.bars, no_coarse_space(len(self.bars.numbers)), np.ones(len(traces), bool))
        threshold = self.team.largest(traces, self.strength.bars) if self.strength.bars else np.inf
        return Splitting(self.bars, self._local_coarse, traces >= threshold)

    def solve(self, loads: Floats, displacements: Floats, accuracy: Accuracy) -> None:
        """Improve `displacements` in place. When CG stalls it goes on under a stronger preconditioner."""
        self._accuracy = self.team.decide(accuracy)
        self._b.array[:], self._x.array[:] = loads.reshape(-1), displacements.reshape(-1)
        while not self._iterate() and self._own_preconditioner and self.strength.escalate(self._available):
            self._precondition(may_retreat=False)
        displacements.reshape(-1)[:] = self._x.array_r

    def _iterate(self) -> bool:
        if not self._own_preconditioner:
            limit = FOREIGN_ITERATIONS
        else:
            limit = REFINEMENTS if self.direct else self.strength.patience(self._costs)
        with self.team.phase("cg"):
            # Under another method only one norm is at hand, so it is held to the stricter of the two.
            self.ksp.setTolerances(rtol=1e-14, atol=min(self._accuracy) / 10, divtol=1e30, max_it=limit)
            self.ksp.solve(self._b, self._x)
            converged, iterations = self.ksp.getConvergedReason() > 0, self.ksp.getIterationNumber()
            if converged and self._own_cg:
                # CG has just preconditioned its last residual. Adding that leaves no imbalance among strong bars.
                self._x.axpy(1.0, self._shell.correction)
        self._spent += iterations + 1
        self.iterations += 0 if self.direct else iterations
        self.team.count("reduction", 8, times=2 * iterations + 1)
        return converged

    def _has_converged(self, _ksp: PETSc.KSP, _iteration: int, energy: float) -> bool:
        return energy <= self._accuracy.energy and self._shell.residual.norm() <= self._accuracy.residual
