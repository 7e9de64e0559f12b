"""From an interior point, where every bar has some area, to a design of few bars that stands by itself.

Cutting small bars breaks equilibrium, and may leave a mechanism that cannot carry the loads at all. So ever larger
sets of bars are tried, first for a tighter solve and then for the design itself.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress

import numpy as np

from dist_truss.formulations.compliance import Compliance
from dist_truss.formulations.on_bars import OnBars
from dist_truss.formulations.plastic import Plastic
from dist_truss.ground.structure import Ground
from dist_truss.ipm.loop import Limits, Outcome, minimize
from dist_truss.layout.balance import Design, balance, coupled_cases
from dist_truss.layout.journal import Journal
from dist_truss.linalg.solver import ReducedSolver
from dist_truss.model.arrays import Flags, Floats
from dist_truss.parallel.team import Interruption

Reduced = Plastic | Compliance
"""The programs whose Newton system is reduced to the displacements."""

ACTIVITIES = (0.3, 3e-2, 3e-3, 3e-4, 1e-5)
"""Thresholds on a bar's share of the largest area over its dual slack. At the optimum that is infinite or zero."""

AREAS = (1e-5, 1e-6, 1e-7, 1e-8, 0.0)
"""Thresholds on a bar's share of the largest area."""

HAIRS = (1e-3, 1e-4, 1e-5)
"""Shares of the largest area below which a finished design tries to do without its bars."""

SPARE = 3e7
"""What a factor may always cost, in about nanoseconds, in a solve that may rid a design of its hairs."""

IMBALANCE = 4e-7
"""The most that a design may leave of any load, as a share of the largest. Tight gaps get less."""


def clean_up(
    ground: Ground, program: Reduced, journal: Journal, gap: float, bound: float, must_stop: Callable[[], bool]
) -> Design | None:
    """The design near the program's iterate, which is left as it is. None if no forces balance. Collective.

    A run that must stop does without the tighter solve.
    """
    solver, cases = program.solver, coupled_cases(ground)
    with closing(solver.trial(ground.cases, 0.7)) as plastic, closing(solver.trial(cases, 10.0)) as elastic:
        cleanup = _Cleanup(ground, plastic, elastic, journal, gap, bound)
        with suppress(Interruption), ground.team.interruptible(must_stop):
            ground.team.check_interruption()
            program = cleanup.refine(program)
        design = cleanup.prune(program)
        if design is not None:
            cheap = solver.trial(ground.cases, 0.1, SPARE)
            with closing(cheap), suppress(Interruption), ground.team.interruptible(must_stop):
                design = cleanup.simplify(program, design, cheap)
        solver.iterations += plastic.iterations + elastic.iterations
    return design


def thinnings(program: OnBars, sizes: Floats, shares: tuple[float, ...]) -> Iterator[Flags]:
    """Ever more of the bars: those whose size is above each share of the largest area."""
    largest, last = program.team.max(program.areas.max(initial=0)), 0
    for share in shares:
        kept = sizes > share * largest
        if (count := program.team.total(int(kept.sum()))) > last:
            last = count
            yield kept


class _Cleanup:
    def __init__(
        self, ground: Ground, plastic: ReducedSolver, elastic: ReducedSolver, journal: Journal, gap: float, bound: float
    ) -> None:
        self.ground, self.team, self.journal, self.gap = ground, ground.team, journal, gap
        self.plastic, self.elastic, self.bound = plastic, elastic, bound

    def refine(self, program: Reduced) -> Reduced:
        """Solve more tightly on the fewest bars that reach about the same optimum."""
        start, tolerance = program.measures, max(self.gap / 200, 1e-8)
        ceiling = (start.dual_objective + max(start.objective - start.dual_objective, 0) / 4) * (1 + tolerance)
        for kept in thinnings(program, program.areas / program.dual_slacks(), ACTIVITIES):
            design = self._balance(program, kept)
            if design is None:
                continue
            point = program.point().select(kept)
            trial = type(program)(self.ground, self.plastic, point.keys, point, final=True)
            # Bars that only just carry the loads give a hard program, which is worth a try only if it is cheap.
            if not self.plastic.exact and self.team.decide(design.objective > start.objective * (1 + self.gap / 2)):
                continue
            self.journal.begin(trial.size, self.plastic, cleaning=True)
            finish = minimize(
                trial, self.team, tolerance, self.journal.iteration, Limits(25, 4, self.team.decide(ceiling))
            )
            if finish.outcome is Outcome.CONVERGED:
                return trial
        return program

    def prune(self, program: Reduced) -> Design | None:
        """The design of fewest bars whose objective is hardly more than the iterate's, or else than the lightest's."""
        allowed, designs = self.team.decide(program.measures.objective * (1 + self.gap / 50)), []
        for kept in thinnings(program, program.areas, AREAS):
            design = self._balance(program, kept)
            if design is not None:
                if design.objective <= allowed:
                    return design
                designs.append(design)
        allowed = min((design.objective for design in designs), default=0.0) * (1 + self.gap / 50)
        return next((design for design in designs if design.objective <= allowed), None)

    def simplify(self, program: Reduced, design: Design, solver: ReducedSolver) -> Design:
        """Trade a fiftieth of the gap for the thinnest bars, where another solve costs little.

        They are made dear and not removed, since some of them may be all that holds a kink in place.
        """
        size, largest = self.team.total(len(design.keys)), self.team.max(design.areas.max(initial=0))
        allowed, point = design.objective * (1 + self.gap / 50), program.point()
        point = point.select(np.isin(point.keys, design.keys))
        for share in HAIRS:
            thin = design.areas < share * largest
            if self.team.total(int(thin.sum())) < 0.1 * size:
                break
            trial = type(program)(self.ground, solver, point.keys, point, final=True)
            if not solver.exact or self.team.interrupted():
                break
            trial.surcharge(thin)
            self.journal.begin(trial.size, solver, cleaning=True)
            tolerance, limits = max(self.gap / 5000, 1e-8), Limits(25, 6, design.objective * (1 + self.gap / 5))
            if minimize(trial, self.team, tolerance, self.journal.iteration, limits).outcome is Outcome.CONVERGED:
                simpler = self.prune(trial)
                if simpler is not None and simpler.objective <= allowed:
                    return simpler
        return design

    def _balance(self, program: Reduced, kept: Flags) -> Design | None:
        bars = program.keys[kept], program.areas[kept], program.forces.compress(kept, axis=1)
        design = balance(self.ground, self.elastic, *bars, slack=min(IMBALANCE, self.gap / 100))
        # Near a mechanism the least imbalance does much of the work, and the design would undercut the bound.
        return design if design is not None and design.objective >= self.bound * (1 - 1e-5) else None
