"""From an interior point, where every bar has some area, to a design of few bars that stands by itself."""

from dataclasses import dataclass

import numpy as np

from dist_truss.formulations.plastic import Plastic
from dist_truss.ground.structure import Ground
from dist_truss.ipm.loop import Outcome, minimize
from dist_truss.layout.journal import Journal
from dist_truss.linalg.bars import pack_stiffness
from dist_truss.linalg.solver import Accuracy, BreakdownError, ReducedSolver
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.tune import P

IMBALANCE = 1e-8
"""The most that a design may leave of any load, as a share of the largest."""


@dataclass(frozen=True, eq=False)
class Design:
    """This rank's bars, with forces that balance the loads and areas that carry them; and the volume of all."""

    keys: Ints
    areas: Floats
    forces: Floats
    volume: float


class Cleanup:
    """All methods are collective."""

    def __init__(self, ground: Ground, solver: ReducedSolver, journal: Journal, gap: float) -> None:
        self.ground, self.solver, self.journal, self.gap = ground, solver, journal, gap
        self.team = ground.team

    def design(self, program: Plastic) -> Design | None:
        """The design near the program's iterate, which is left as it is. None only if no forces can be balanced."""
        refined = self._refine(program)
        largest = float(self.team.max(refined.areas.max(initial=0)))
        volume = float(self.team.sum(refined.areas @ refined.bars.lengths))
        best = None
        for share in (1e-5, 1e-6, 1e-7, 1e-9, 0.0):
            design = self.balance(refined, refined.areas > share * largest)
            if P.V and self.team.rank == 0:
                print(
                    "prune",
                    share,
                    design and (len(design.keys), design.volume / volume - 1),
                    self.team.seconds,
                    flush=True,
                )
            if design is not None and (best is None or design.volume < best.volume):
                best = design
                if self.team.decide(design.volume <= volume * (1 + self.gap / 100)):
                    break
        return best or self.balance(program, np.ones(len(program.keys), bool))

    def _refine(self, program: Plastic) -> Plastic:
        """Solve more tightly on the bars that look to carry load. A wrong guess shows, and is tried again with more."""
        activity = program.areas / program.dual_slacks() / self.team.max(program.areas.max(initial=0))
        for threshold in (P.CL, P.CL / 30, 0.0):
            point = program.point().select(activity > threshold)
            trial = Plastic(self.ground, self.solver, point.keys, point)
            self.journal.begin(trial.size, cleaning=True)
            finish = minimize(trial, self.team, max(self.gap * P.CT, 1e-8), self.journal.iteration, limit=P.CLIM)
            if self.team.decide(finish.outcome is Outcome.CONVERGED):
                return trial
        return program

    def balance(self, program: Plastic, kept: Flags) -> Design | None:
        """Share what the kept bars leave unbalanced among them, as an elastic truss would. None if they cannot."""
        keys, forces = program.keys[kept], program.forces.compress(kept, axis=1)
        bars = self.ground.bars(keys)
        self.solver.attach(bars)
        stiffness = np.tile(program.areas[kept] / bars.lengths, (bars.cases, 1))
        displacements = np.zeros_like(self.ground.own_loads)
        try:
            self.solver.update(pack_stiffness(stiffness, np.zeros_like(stiffness), np.zeros(len(keys))))
            self.solver.solve(
                self.ground.own_loads - bars.balance(forces), displacements, Accuracy(np.inf, IMBALANCE / 10)
            )
        except BreakdownError:
            return None
        forces = forces + stiffness * bars.elongations(displacements)
        areas = np.maximum(forces / self.ground.tension, -forces / self.ground.compression).max(axis=0)
        used = areas > 1e-12
        unbalanced = np.abs(self.ground.own_loads - bars.balance(forces * used)) <= IMBALANCE
        if self.team.total(not unbalanced.all()):
            return None
        volume = self.team.decide(float(self.team.sum(areas[used] @ bars.lengths[used])))
        return Design(keys[used], areas[used], forces.compress(used, axis=1), volume)
