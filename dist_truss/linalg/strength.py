"""Chooses how many bars the preconditioner keeps whole, from what CG and the factor cost.

Costs are counted in operations, weighted to be about nanoseconds on one core, so that a run never depends on a clock.
"""

from typing import NamedTuple

import numpy as np

from dist_truss.linalg.splitting import Splitting
from dist_truss.parallel.team import Team
from dist_truss.tune import P

SIMPLE_ITERATIONS = 15
"""The simple form, with no strong bars, serves until one matrix takes more CG iterations than this."""


class Costs(NamedTuple):
    """What the slowest rank spends on one splitting."""

    factorization: float
    substitution: float
    """In each CG iteration, on the factor."""
    iteration: float
    """In each CG iteration, on everything else."""


def estimate_costs(splitting: Splitting) -> Costs:
    """Collective. Before the splitting is factorized, the interface's share is not known and is left out."""
    bars, factor, b = splitting.bars, splitting.factor, splitting.bars.block
    stored, updated, multiplied = factor.work()
    factorization = 0.06 * multiplied * b**3 + 0.8 * updated * b**2 + factor.inner * (400 + 30 * b**2)
    iteration = 40e3 + len(bars) * (1.5 + 0.8 * b) + bars.owned * b * (6 + b)
    return Costs(*bars.team.max([factorization, 1.0 * stored * b**2, iteration]).tolist())


class Strength:
    """The number of strong bars. More of them make the factor dearer much faster than they make CG shorter, so the
    sum is least where the factor costs about as much as the rest of CG. Each step moves towards that balance."""

    def __init__(self, team: Team, nodes: int) -> None:
        self.team, self.nodes = team, nodes
        self.bars = 0
        self._expected = float(SIMPLE_ITERATIONS)

    def rebalance(self, costs: Costs, iterations: int, available: int) -> None:
        """Learn from the CG iterations that the last splitting took over all its solves."""
        self._expected = max(iterations, 0.5 * self._expected, 4.0)
        if self.bars == 0:
            wanted = self.nodes * P.S if iterations > P.SI else 0
        else:
            ratio = P.AD * iterations * costs.iteration / (costs.factorization + iterations * costs.substitution + 1)
            wanted = max(self.bars * float(np.clip(ratio**P.AP, 0.75, 1.5)), 0.02 * self.nodes)
        self.bars = self.team.decide(min(int(np.ceil(wanted)), available))

    def retreat(self, costs: Costs) -> bool:
        """Keep fewer bars if this factor would cost far more than the CG iterations that it can save."""
        if not self.team.decide(costs.factorization > P.RT * self._expected * costs.iteration and self.bars > 1):
            return False
        self.bars = int(0.7 * self.bars)
        return True

    def patience(self, costs: Costs) -> int:
        """The CG iterations after which a solve has stalled: they have cost several times what a new factor would."""
        return self.team.decide(int(P.PAT + 4 * costs.factorization / (costs.iteration + costs.substitution)))

    def escalate(self, available: int) -> bool:
        """Keep more bars after a stall, if there are more."""
        if self.bars >= available:
            return False
        self.bars = min(max(int(1.6 * self.bars) + 1, self.nodes // 4), available)
        return True
