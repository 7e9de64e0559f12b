"""What a run will need, from its size alone. It is 1.0 to 1.6 times the measured peaks of the benchmarks."""

import numpy as np

from dist_truss.model.options import Options
from dist_truss.model.problem import Domain

PROCESS = 230 << 20
"""Python with its libraries and compiled kernels, on each rank."""


def estimate_memory(
    nodes: int, dimension: int, cases: int, options: Options, ranks: int, candidates: int | None = None
) -> int:
    """Bytes over all ranks."""
    block, pairs = dimension * cases, nodes * (nodes - 1) // 2
    if not options.member_adding:
        bars = pairs
    elif options.filter == "all":
        bars = pairs // 5
    else:
        bars = 24 * nodes
    bars = min(bars, candidates or pairs)
    per_bar = 120 + 220 * cases + (100 * block**2 if options.matrix == "assembled" else 0)
    # Under one case few bars are strong, and under several they are spread through the domain.
    factor = min(nodes * (1200 if cases == 1 else 4000), 40 * pairs) * block**2
    if options.linear_solver == "direct":
        fill = pairs if bars > 100 * nodes else min(4 * int(nodes**1.5), pairs)
        factor = max(factor, fill * 24 * block**2) + 40 * bars * block**2
    return ranks * (PROCESS + nodes * (400 + 120 * block)) + bars * per_bar + factor


def most_candidates(domain: Domain) -> int:
    """A limit on their count that needs no geometry."""
    most = domain.pairs if domain.bars is None else len(domain.bars)
    if domain.max_length is None or domain.lattice is None:
        return most
    cells, sides = np.ptp(domain.lattice, axis=0), np.ptp(domain.nodes, axis=0)
    steps = np.floor(domain.max_length * (1 + 1e-6) * cells[cells > 0] / sides[cells > 0])
    return int(min(most, len(domain.nodes) * np.prod(2 * np.minimum(steps, cells[cells > 0]) + 1) / 2))
