"""How many ranks a layout problem gains from. The figures are those of docs/performance.md."""

FREEDOMS_PER_RANK = 3000
"""Nodes times axes times cases. With fewer, a CG iteration is mostly latency."""

BARS_PER_RANK = 15_000
"""The same, for a run that starts with all its candidates."""

STABILITY_NODES_PER_RANK, MOST_STABILITY_RANKS = 50, 8

ALWAYS_WORKING = 4
"""So many ranks cost even a tiny problem only a fraction of a second."""


def useful_ranks(nodes: int, axes: int, cases: int, stability: bool = False, bars: int = 0) -> int:
    """The most ranks that make a run faster, given a core for each. `bars` are those that it must start with."""
    if stability:
        return max(min(nodes // STABILITY_NODES_PER_RANK, MOST_STABILITY_RANKS), 1)
    return max(nodes * axes * cases // FREEDOMS_PER_RANK, bars // BARS_PER_RANK, 1)
