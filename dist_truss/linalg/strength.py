"""Chooses how many bars the preconditioner keeps whole, from what CG and the factor cost.

Costs are counted in operations, weighted to be about nanoseconds on one core, so that a run never depends on a clock.
"""

from typing import NamedTuple

import numpy as np

from dist_truss.linalg.splitting import Splitting
from dist_truss.parallel.team import Team

SIMPLE_ITERATIONS = 15
"""The simple form, with no strong bars, serves until one matrix takes more CG iterations than this."""


FIRST_SHARE = 0.25
"""Strong bars for each node when the simple form is left. Factors stay sparse in 2D and 3D at this share."""

BALANCE = 1.3
"""The cost of the factor, with its substitutions, over that of the rest of CG. Time varies little from 1 to 2."""

EXCESS = 6
"""A factorization that alone costs this many times the expected CG iterations is not carried out."""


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
        self._last_cost = 0.0
        self.allowance = 0.0
        """What a factor of all the bars may cost. 0 where that is not worth finding out."""

    def inherit(self, other: "Strength", allowance: float, spare: float) -> None:
        """Start from what `other` has learnt, and measure the allowance by the cost of its last system."""
        self.bars, self._expected, self.allowance = other.bars, other._expected, allowance * other._last_cost + spare

    def rebalance(self, costs: Costs, iterations: int, available: int) -> None:
        """Learn from the CG iterations that the last splitting took over all its solves."""
        self._expected = max(iterations, 0.5 * self._expected, 4.0)
        self._last_cost = costs.factorization + self._expected * (costs.iteration + costs.substitution)
        if self.bars == 0:
            wanted = self.nodes * FIRST_SHARE if iterations > SIMPLE_ITERATIONS else 0
        else:
            ratio = BALANCE * iterations * costs.iteration / (costs.factorization + iterations * costs.substitution + 1)
            wanted = max(self.bars * float(np.clip(ratio**0.35, 0.75, 1.5)), 0.02 * self.nodes)
        self.bars = self.team.decide(min(int(np.ceil(wanted)), available))

    def affords(self, costs: Costs) -> bool:
        return self.team.decide(costs.factorization <= self.allowance)

    def retreat(self, costs: Costs) -> bool:
        """Keep fewer bars if this factor would cost far more than the CG iterations that it can save."""
        if not self.team.decide(costs.factorization > EXCESS * self._expected * costs.iteration and self.bars > 1):
            return False
        self.bars = int(0.7 * self.bars)
        return True

    def patience(self, costs: Costs) -> int:
        """The CG iterations after which a solve has stalled: they have cost several times what a new factor would."""
        return self.team.decide(int(60 + 4 * costs.factorization / (costs.iteration + costs.substitution)))

    def escalate(self, available: int) -> bool:
        """Keep more bars after a stall, if there are more."""
        if self.bars >= available:
            return False
        self.bars = min(int(max(1.6 * self.bars, FIRST_SHARE * self.nodes)) + 1, available)
        return True
