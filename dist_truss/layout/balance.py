"""Makes forces on some of the bars balance the loads exactly, and sizes the bars for them."""

from dataclasses import dataclass

import numpy as np

from dist_truss.ground.structure import Ground
from dist_truss.linalg.solver import Accuracy, BreakdownError, ReducedSolver
from dist_truss.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Design:
    """This rank's bars, with forces that balance the loads and areas that carry them; and the volume of all."""

    keys: Ints
    areas: Floats
    forces: Floats
    volume: float


def balance(
    ground: Ground, solver: ReducedSolver, keys: Ints, areas: Floats, forces: Floats, slack: float
) -> Design | None:
    """Share what the forces leave unbalanced among the bars, as an elastic truss with these areas would.

    `solver` is for one case, and serves each in turn. None if more than `slack` of some load is left. Collective.
    """
    team, bars = ground.team, ground.bars(keys, cases=1)
    stiffness = areas / bars.lengths
    loads = ground.loads[ground.owned].transpose(1, 0, 2)
    solver.attach(bars)
    forces = forces.copy()
    try:
        solver.update(stiffness[:, None])
        for load, force in zip(loads, forces[:, None], strict=True):
            displacements = np.zeros(load.shape)
            solver.solve(load - bars.balance(force), displacements, Accuracy(np.inf, slack / 2))
            force += stiffness * bars.elongations(displacements)
    except BreakdownError:
        return None
    areas = np.maximum(forces / ground.tension, -forces / ground.compression).max(axis=0)
    used = np.abs(forces).max(axis=0) > slack / 100
    left = [np.abs(load - bars.balance(force * used)) for load, force in zip(loads, forces[:, None], strict=True)]
    if team.total(not np.all(np.array(left) <= slack)):
        return None
    volume = team.decide(float(team.sum(areas[used] @ bars.lengths[used])))
    return Design(keys[used], areas[used], forces.compress(used, axis=1), volume)
