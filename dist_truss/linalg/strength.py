"""Chooses how many bars the preconditioner keeps whole, from what CG and the factor cost.

Costs are counted in operations, weighted to be about nanoseconds on one core, so that a run never depends on a clock.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from dist_truss.linalg.bars import Bars
from dist_truss.linalg.splitting import Analysis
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
    """What one splitting costs along the critical path over the ranks."""

    factorization: float
    """With the ordering before it."""
    substitution: float
    """In each CG iteration, on the factor."""
    iteration: float
    """In each CG iteration, on everything else."""


def iteration_cost(bars: Bars) -> float:
    """Collective."""
    b, ghosts = bars.block, len(bars.ghosts.numbers)
    return float(bars.team.max(40e3 + len(bars) * (1.5 + 0.8 * b) + bars.owned * b * (6 + b) + 3 * ghosts * b))


def estimate_costs(analysis: Analysis, bars: Bars, iteration: float) -> Costs:
    assembly = len(analysis.core) * (100 + 20 * bars.block**2) / bars.team.size
    return Costs(analysis.cost + assembly + analysis.mapping.factorization, analysis.mapping.substitution, iteration)


class Strength:
    """The number of strong bars. More of them make the factor dearer much faster than they make CG shorter, so the
    sum is least where the factor costs about as much as the rest of CG. Each step moves towards that balance."""

    def __init__(self, team: Team, nodes: int) -> None:
        self.team, self.nodes = team, nodes
        self.bars = 0
        self.expected = float(SIMPLE_ITERATIONS)
        self._last_cost = 0.0
        self.allowance = 0.0
        """What a factor of all the bars may cost. 0 where that is not worth finding out."""

    def inherit(self, other: "Strength", allowance: float, spare: float) -> None:
        """Start from what `other` has learnt, and measure the allowance by the cost of its last system."""
        self.bars, self.expected, self.allowance = other.bars, other.expected, allowance * other._last_cost + spare

    def rebalance(self, costs: Costs, iterations: int, available: int) -> None:
        """Learn from the CG iterations that the last splitting took over all its solves."""
        self.expected = max(iterations, 0.5 * self.expected, 4.0)
        self._last_cost = costs.factorization + self.expected * (costs.iteration + costs.substitution)
        if self.bars == 0:
            wanted = self.nodes * FIRST_SHARE if iterations > SIMPLE_ITERATIONS else 0
        else:
            ratio = BALANCE * iterations * costs.iteration / (costs.factorization + iterations * costs.substitution + 1)
            wanted = max(self.bars * float(np.clip(ratio**0.35, 0.75, 1.5)), 0.02 * self.nodes)
        self.bars = self.team.decide(min(int(np.ceil(wanted)), available))

    def ceiling(self, iteration: float) -> float:
        """The cost from which a factorization is far dearer than the CG iterations that it can save."""
        return EXCESS * self.expected * iteration if self.bars > 1 else inf

    def retreat(self) -> None:
        self.bars = int(0.7 * self.bars)

    def patience(self, costs: Costs) -> int:
        """The CG iterations after which a solve has stalled: they have cost several times what a new factor would."""
        return self.team.decide(int(60 + 4 * costs.factorization / (costs.iteration + costs.substitution)))

    def escalate(self, available: int) -> bool:
        """Keep more bars after a stall, if there are more."""
        if self.bars >= available:
            return False
        self.bars = min(int(max(1.6 * self.bars, FIRST_SHARE * self.nodes)) + 1, available)
        return True
