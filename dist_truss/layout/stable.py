"""Global stability as a formulation for the member-adding loop, with its clean-up.

Bracing is thin and carries next to no force, so neither tells which bars a design can do without. Only another solve
does: on the bars that look active, and their nodes alone. Its iterate is inside the cones, and so a stable design.
"""

from collections.abc import Callable
from contextlib import closing, suppress

from dist_truss.formulations.point import Dual, Point
from dist_truss.formulations.stability import Stability
from dist_truss.ground.filters import Filter
from dist_truss.ground.modal_pricing import sweep_with_modes
from dist_truss.ground.pricing import Pricer, Sweep
from dist_truss.ground.structure import Ground
from dist_truss.ipm.loop import Limits, Outcome, minimize
from dist_truss.layout.balance import Design
from dist_truss.layout.cleanup import thinnings
from dist_truss.layout.journal import Journal
from dist_truss.layout.standing import carries, standing_design
from dist_truss.linalg.saddle import SaddleSolver
from dist_truss.linalg.solver import BreakdownError
from dist_truss.model.arrays import Ints
from dist_truss.model.options import Options
from dist_truss.parallel.team import Interruption

ACTIVITIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
"""Thresholds on a bar's share of the largest area over its dual slack. At the optimum that is infinite or zero."""

SETTLING = 12
"""The most iterations after convergence that only take the shift out of the inequalities."""

PASSES = 2
"""A tighter solve on fewer bars shows more of them to be idle."""


class StableLayout:
    strong_bars = 0

    def __init__(self, ground: Ground, options: Options) -> None:
        self.ground, self.pricer = ground, Pricer(ground, ground.team)
        self.solver = SaddleSolver(ground.team, options.linear_solver == "direct")

    def program(self, keys: Ints, warm: Point | None) -> Stability:
        return Stability(self.ground, self.solver, keys, warm)

    def sweep(self, dual: Dual, active: Ints, chooser: Filter, reach: float) -> Sweep:
        assert dual.matrices is not None
        return sweep_with_modes(self.ground, dual.displacements, dual.matrices, active, chooser, reach)

    def clean_up(
        self, program: Stability, journal: Journal, gap: float, bound: float, must_stop: Callable[[], bool]
    ) -> Design | None:
        """A run that must stop hands over all its bars."""
        team, best = self.ground.team, None
        allowed = team.decide(program.measures.objective * (1 + gap / 20))
        solver, thinned = SaddleSolver(team, self.solver.direct), program
        with closing(solver), suppress(Interruption), team.interruptible(must_stop):
            for _ in range(PASSES):
                team.check_interruption()
                found = self._thin(thinned, solver, journal, gap, allowed)
                if found is None:
                    break
                thinned, best = found
        self.solver.iterations += solver.iterations
        return best or standing_design(self.ground, program.keys, program.areas, program.forces, gap)

    def _thin(
        self, program: Stability, solver: SaddleSolver, journal: Journal, gap: float, allowed: float
    ) -> tuple[Stability, Design] | None:
        """The solved program on the fewest of these bars whose objective is within what is allowed, and its design."""
        ground, team, point = self.ground, self.ground.team, program.point()
        for kept in thinnings(program, program.areas / program.dual_slacks(), ACTIVITIES):
            if team.total(int(kept.sum())) > 0.95 * program.size:
                break
            if not carries(ground, program.keys[kept], program.areas[kept]):
                continue
            try:
                trial = Stability(ground, solver, program.keys[kept], point.select(kept), final=True)
            except BreakdownError:
                continue
            journal.begin(trial.size, solver, cleaning=True)
            tolerance = max(gap / 200, 1e-8)
            finish = minimize(trial, team, tolerance, journal.iteration, Limits(50, 8, allowed))
            # The least shift that is left over can hold up a node which no bar braces.
            for _ in range(SETTLING):
                if finish.outcome is not Outcome.CONVERGED or team.decide(trial.settled):
                    break
                finish = minimize(trial, team, 10 * tolerance, journal.iteration, Limits(1, 1, allowed))
            if finish.measures.objective <= allowed:
                design = standing_design(ground, trial.keys, trial.areas, trial.forces, gap)
                if design is not None and design.objective <= allowed:
                    return trial, design
        return None
