"""The outer loop: analyse, approximate, solve the subproblem, until the sizes settle."""

from collections.abc import Callable

import numpy as np

from dist_truss.ipm.loop import Limits, minimize
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.sizing import MET, SizingRound
from dist_truss.parallel.team import Team
from dist_truss.sizing.crew import Crew
from dist_truss.sizing.demands import Demands
from dist_truss.sizing.schur import Schur
from dist_truss.sizing.selection import select
from dist_truss.sizing.sensitivities import Sensitivities
from dist_truss.sizing.subproblem import Approximation, Subproblem

REACH = 4.0
GIVE = 1e-2
TOLERANCE = 1e-5
MOST_ROUNDS = 300
DEAREST = 1e3
SHRINK, GROW = 0.5, 1.5
LOOSE = 0.03


class Rounds:
    """One run, on the leading rank."""

    def __init__(self, crew: Crew, team: Team, report: Callable[[SizingRound], None]) -> None:
        self.crew, self.team, self._report = crew, team, report
        self.elements, self.structure = crew.analysis.elements, crew.analysis.structure
        self.schur, self.history = Schur(), list[SizingRound]()
        self.iterations = 0
        self.keys: Ints = np.empty(0, np.int64)
        self.multipliers: Floats = np.empty(0)
        count = len(self.structure.lower)
        self._reach, self._moves = np.full(count, np.log(REACH)), np.zeros(count)
        self._stiffening = np.empty(0)

    def run(self) -> bool:
        self.demands = self._start()
        self._record(1.0)
        for _ in range(MOST_ROUNDS):
            self._round()
            if self._settled():
                return True
        return False

    def _analyse(self, sizes: Floats) -> Demands:
        with self.team.phase("analysis"):
            return Demands(self.elements, self.crew.analyse(np.clip(sizes, self.structure.lower, self.structure.upper)))

    def _start(self) -> Demands:
        structure = self.structure
        if structure.start is not None:
            return self._analyse(structure.start)
        size = structure.upper.max()
        demands = self._analyse(np.full(len(structure.lower), size))
        return self._analyse(np.full(len(structure.lower), size * demands.utilisation ** (1 / demands.power)))

    def _round(self) -> None:
        sizes, last = self.demands.state.sizes, self.history[-1]
        with self.team.phase("approximation"):
            model = self._approximate()
        distance = min(max(last.change**2, abs(last.utilisation - 1) if last.utilisation > 1 else 0), 1.0)
        self._tolerance = max(min(LOOSE * distance, 1e-3), TOLERANCE / 10)
        with self.team.phase("subproblem"):
            program = Subproblem(model, self.schur, min(max(last.change, distance, 1e-4) * 0.3, 0.1))
            self.finish = minimize(program, self.team, self._tolerance, self._iterated, Limits(60, 10))
        self.multipliers = np.minimum(program.multipliers, DEAREST)
        before = self.demands.values[self.keys]
        self.demands = self._analyse(sizes * program.sizes)
        after = self.demands.values[self.keys]
        stuck = (after - 1 > TOLERANCE) & (after - 1 > (before - 1) / 4) & (before > 1)
        self._stiffening = np.where(stuck, np.minimum(self._stiffening * 4, 1e3), np.maximum(self._stiffening / 1.5, 1))
        moves = np.log(self.demands.state.sizes / sizes)
        turned = moves * self._moves < 0
        swung = np.maximum(np.abs(moves), np.abs(self._moves))
        self._reach = np.minimum(np.where(turned, SHRINK * self._reach, GROW * self._reach), np.log(REACH))
        self._moves = moves
        self._record(float(model.costs @ np.abs(moves)))

    def _approximate(self) -> Approximation:
        structure, sizes = self.structure, self.demands.state.sizes
        keys = select(self.demands, self.keys)
        known, multipliers, stiffening = np.isin(keys, self.keys), np.zeros(len(keys)), np.ones(len(keys))
        multipliers[known] = self.multipliers[np.isin(self.keys, keys)]
        stiffening[known] = self._stiffening[np.isin(self.keys, keys)]
        self.keys, self._stiffening = keys, stiffening
        gradient = Sensitivities(self.demands, keys, self.crew.analysis.factor, self.crew.substitute)
        costs = self.elements.costs * sizes / (self.elements.costs @ sizes)
        groups, stresses = gradient.groups[: gradient.stresses], gradient.stresses
        scales = np.full(len(keys), 0.1 / max(len(keys) - stresses, 1))
        scales[:stresses] = (costs / np.maximum(np.bincount(groups, minlength=len(costs)), 1))[groups]
        curvatures = np.zeros(len(costs))
        if stresses < len(keys):
            weights = (multipliers + (len(self.history) == 1) * 10 * scales * gradient.values**4) * (np.arange(len(keys)) >= stresses)
            curvatures = (self.elements.powers.max() + 1) / 2 * np.abs(gradient.adjoint(weights, gradient.own))
        scales += multipliers
        low = np.maximum(structure.lower / sizes, np.exp(-self._reach))
        high = np.maximum(np.minimum(structure.upper / sizes, np.exp(self._reach)), low * (1 + 1e-9))
        power = self.demands.power
        return Approximation(gradient, power, costs, curvatures, low, high, multipliers, scales, GIVE / scales / stiffening)

    def stiffening(self) -> Floats:
        gradient = Sensitivities(self.demands, self.keys, self.crew.analysis.factor, self.crew.substitute)
        costs = self.elements.costs * self.demands.state.sizes
        weights = self.multipliers * (np.arange(len(self.keys)) >= gradient.stresses)
        return -gradient.adjoint(weights, gradient.own) * costs.sum() / costs

    def _iterated(self, *a: object) -> None:
        self.iterations += 1
        if VERBOSE:
            print("      ", ["%.1e" % v for v in (a[0].gap, a[0].primal_infeasibility, a[0].dual_infeasibility)], "%.2f" % a[1][0], self.schur.iterations)

    def _record(self, change: float) -> None:
        volume = float(self.elements.costs @ self.demands.state.sizes)
        efforts = self.iterations - sum(r.ipm_iterations for r in self.history), self.schur.iterations - sum(r.cg_iterations for r in self.history)
        self.history.append(SizingRound(len(self.history), volume, self.demands.utilisation, change, *efforts, self.team.seconds))
        self._report(self.history[-1])

    def _settled(self) -> bool:
        now, last = self.history[-1], self.history[-2]
        return now.utilisation <= 1 + TOLERANCE and abs(now.volume / last.volume - 1) <= TOLERANCE / 3 and now.change < 3e-3

VERBOSE = 0
