"""The relaxed stability program over every candidate, solved by Clarabel. Shares no code with the solver."""

import numpy as np
import shapely

from dist_truss.bench.peers.conic_solvers import by_clarabel
from dist_truss.model.problem import Domain, Problem
from dist_truss.model.shapes import Box

ACCURACY = 1e-6
OPTIONS = {"chordal_decomposition_enable": False, "direct_solve_method": "faer"}


def stable_optimum(problem: Problem, bars=None) -> float | None:
    """The least objective, or None if no stable structure carries the loads."""
    bars = candidates(problem.domain) if bars is None else bars
    # Clarabel sometimes stalls just short of the tolerance, and seldom under two scalings.
    for emphasis in (10.0, 1.0, 100.0):
        answer = by_clarabel(problem, bars, ACCURACY / 300, emphasis, **OPTIONS)
        if answer.status == "PrimalInfeasible":
            return None
        if answer.status == "Solved":
            return answer.volume
    raise AssertionError(answer)


def candidates(domain: Domain) -> np.ndarray:
    """The candidate bars. Outlines and voids are judged by Shapely, so they must be plane boxes or polygons."""
    nodes = domain.nodes
    bars = np.column_stack(np.triu_indices(len(nodes), 1)) if domain.bars is None else domain.bars
    if domain.max_length is not None:
        bars = bars[np.linalg.norm(nodes[bars[:, 1]] - nodes[bars[:, 0]], axis=1) <= domain.max_length * (1 + 1e-9)]
    slack = 1e-6 * np.ptp(nodes, axis=0).max()
    if domain.outline is not None and not isinstance(domain.outline, Box):
        bars = bars[shapely.covers(_region(domain.outline).buffer(slack), shapely.linestrings(nodes[bars]))]
    for void in domain.voids:
        assert domain.dimension == 2, "give the bars of a solid with voids"
        bars = bars[~shapely.intersects(_region(void).buffer(-slack), shapely.linestrings(nodes[bars]))]
    return bars


def _region(shape):
    return shapely.box(*shape.low, *shape.high) if isinstance(shape, Box) else shapely.Polygon(shape.points)
