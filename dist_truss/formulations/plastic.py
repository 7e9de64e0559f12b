"""The least-volume plastic layout on a given set of bars, as a program for the interior-point loop.

`stressed.py` states the program. Each bar's unknowns are eliminated from the Newton system, which leaves
B D B' du = r with D = diag(d) + g v v'. `linalg/weight.py` says what self-weight adds to it.
"""

import numpy as np

from dist_truss.formulations import plastic_kernels as kernels
from dist_truss.formulations.point import Point
from dist_truss.formulations.stressed import Stressed
from dist_truss.ground.structure import Ground
from dist_truss.ipm.loop import Measures, Steps
from dist_truss.linalg.bars import pack_stiffness
from dist_truss.linalg.solver import Accuracy, ReducedSolver
from dist_truss.linalg.weight import pack_coupling
from dist_truss.model.arrays import Ints

DIRECTION_ERROR = 0.02
"""CG's error, as a share of that with the energy mu for each pair, which would be as large as the step itself."""

IMBALANCE_PER_GAP = 5.0
"""The norm of CG's residual over the duality gap. Spread over many nodes, it leaves each far less than the gap.
Where it does not, as on few nodes, a full step shows it, and the next solves are made stricter."""

PREDICTOR_LOOSENESS = 10.0
"""The predictor only sets mu and a second-order term, and the corrector's CG starts from its answer."""


class Plastic(Stressed):
    """It starts from a copy of `warm`, with the new bars injected."""

    def __init__(
        self, ground: Ground, solver: ReducedSolver, keys: Ints, warm: Point | None = None, final: bool = False
    ) -> None:
        super().__init__(ground, keys, final)
        self.solver = solver
        solver.attach(self.bars)
        self._imbalance_per_gap, self._full_step = IMBALANCE_PER_GAP, False
        if warm is None:
            self._start_cold()
        else:
            self._start_warm(warm)

    def measure(self) -> Measures:
        self.measures = now = self._residuals()
        self.mu, self._gap = now.mu, now.complementarity / now.objective
        lag = max(now.primal_infeasibility / 3, abs(now.objective - now.dual_objective) / now.objective)
        if self._full_step and lag > 2 * self._gap:
            self._imbalance_per_gap = max(self._imbalance_per_gap / 4, IMBALANCE_PER_GAP / 256)
        return now

    def linearize(self) -> None:
        kernels.linearize(*self.limits, self.slacks, self.multipliers, self._d, self._v, self._g)
        coupling = None
        if self._weights is not None:
            coupling = pack_coupling(self._v, self._g, self._weights, self._spring(self.measures))
        self.solver.update(pack_stiffness(self._d, self._v, self._g), coupling)
        self._du = np.zeros_like(self.loads)

    def predict(self) -> Steps:
        kernels.aim(0.0, 0.0, *self._flat, self._z.reshape(-1))
        return self._direction(PREDICTOR_LOOSENESS)

    def correct(self, target: float, weight: float) -> Steps:
        kernels.aim(target, weight, *self._flat, self._z.reshape(-1))
        return self._direction(1.0)

    def _direction(self, looseness: float) -> Steps:
        system = self._d, self._v, self._g, self._z, self._r_q
        kernels.eliminate(*self.limits, *system, self._r_a, self._k, self._dq)
        energy, imbalance = DIRECTION_ERROR * np.sqrt(self.mu * self._pairs), self._imbalance_per_gap * self._gap
        accuracy = Accuracy(looseness * energy, looseness * imbalance)
        loads = self._unbalanced - self.bars.balance(self._dq)
        if self._weights is not None:
            loads += self.bars.hang(self._weights * self._g * self._k)
        self.solver.solve(loads, self._du, accuracy)
        if self._weights is not None:
            self._k += self._weights * self.bars.rises(self._du)
        change = self.bars.elongations(self._du)
        kernels.substitute(*self.limits, self.slacks, self.multipliers, *system, self._k, change, self._ds, self._dx)
        return self._longest_steps()

    def advance(self, steps: Steps) -> None:
        super().advance(steps)
        self._full_step = min(steps) > 0.7
