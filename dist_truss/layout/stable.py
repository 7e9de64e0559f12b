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
from dist_truss.ipm.loop import Limits, minimize
from dist_truss.layout.balance import Design
from dist_truss.layout.cleanup import thinnings
from dist_truss.layout.journal import Journal
from dist_truss.layout.standing import carries, standing_design
from dist_truss.linalg.saddle import SaddleSolver
from dist_truss.linalg.solver import BreakdownError
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.options import Options
from dist_truss.parallel.team import Interruption

PASSES = (1e-5, 0.0), (1e-2, 1e-3, 1e-4, 1e-5)
"""Thresholds on a bar's share of the largest area over its dual slack, which at the optimum is infinite or zero.
The first pass drops only what is plainly idle. Its tighter solve tells the bracing of the bracing from the rest."""

LOSS = 0.05
"""The share of the gap that thinning may cost."""

SETTLING = 10
"""The most iterations after convergence, while what is left of the shift still holds up some node."""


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
        allowed = team.decide(program.measures.objective * (1 + LOSS * gap))
        solver, thinned = SaddleSolver(team, self.solver.direct), program
        with closing(solver), suppress(Interruption), team.interruptible(must_stop):
            for shares in PASSES:
                team.check_interruption()
                source = thinned
                for kept in thinnings(source, source.areas / source.dual_slacks(), shares):
                    if found := self._solve(source.point().select(kept), source.areas[kept], solver, journal, gap, allowed):
                        thinned, best = found
                        break
        self.solver.iterations += solver.iterations
        return best or standing_design(self.ground, program.keys, program.areas, program.forces, gap)

    def _solve(
        self, start: Point, areas: Floats, solver: SaddleSolver, journal: Journal, gap: float, allowed: float
    ) -> tuple[Stability, Design] | None:
        """The solved program on the bars of `start` and its design, unless that is heavier than allowed."""
        ground, tolerance = self.ground, max(gap / 100, 1e-8)
        if not carries(ground, start.keys, areas):
            return None
        try:
            trial = Stability(ground, solver, start.keys, start, final=True)
        except BreakdownError:
            return None
        journal.begin(trial.size, solver, cleaning=True)
        # From a point this close, only a trial that lacks some bracing is slow.
        finish = minimize(trial, ground.team, tolerance, journal.iteration, Limits(25, 2, allowed))
        for _ in range(SETTLING):
            if finish.measures.objective > allowed:
                break
            design = standing_design(ground, trial.keys, trial.areas, trial.forces, gap)
            if design is not None and design.objective <= allowed:
                return trial, design
            if finish.measures.error > 5 * tolerance:
                break
            finish = minimize(trial, ground.team, tolerance, journal.iteration, Limits(1, 1, allowed))
        return None
