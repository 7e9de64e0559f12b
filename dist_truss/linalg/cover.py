"""A small vertex cover. The work that every rank repeats grows with the cube of its size."""

import numpy as np

from dist_truss.linalg.ordering import adjacency
from dist_truss.model.arrays import Flags, Ints
from dist_truss.parallel.kernels import kernel


def cover(edges: Ints, nodes: int) -> Flags:
    """Few of the nodes, such that each edge has an end among them. No edge may be listed twice."""
    return _greedy(*adjacency(nodes, edges)) if len(edges) else np.zeros(nodes, bool)


@kernel
def _greedy(starts: Ints, neighbours: Ints) -> Flags:
    """Take the neighbour of a leaf, which is never wrong. Where there is no leaf, take a node of the highest degree."""
    n = len(starts) - 1
    degrees, taken = starts[1:] - starts[:-1], np.zeros(n, np.bool_)
    live = np.flatnonzero(degrees)
    leaves, waiting, level, scan = np.empty(n, np.int64), 0, degrees.max(), 0
    for node in live:
        if degrees[node] == 1:
            leaves[waiting], waiting = node, waiting + 1
    while waiting or level > 1:
        chosen = -1
        if waiting:
            waiting -= 1
            for k in range(starts[leaves[waiting]], starts[leaves[waiting] + 1]):
                if degrees[leaves[waiting]] and not taken[neighbours[k]]:
                    chosen = neighbours[k]
        elif scan < len(live):
            chosen, scan = live[scan] if degrees[live[scan]] >= level else -1, scan + 1
        else:
            level, scan = degrees[live].max(), 0
        if chosen >= 0:
            taken[chosen], degrees[chosen] = True, 0
            for k in range(starts[chosen], starts[chosen + 1]):
                if not taken[neighbours[k]]:
                    degrees[neighbours[k]] -= 1
                    if degrees[neighbours[k]] == 1:
                        leaves[waiting], waiting = neighbours[k], waiting + 1
    return taken
