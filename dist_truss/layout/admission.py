"""Whether a run fits in memory. It is plain arithmetic, so it can be asked before a grid is allocated."""

from dataclasses import replace
from functools import partial

from dist_truss.layout.memory import estimate_memory
from dist_truss.model.options import Options
from dist_truss.model.wording import bytes_text, counted


def memory_shortage(
    nodes: int, dimension: int, cases: int, options: Options, ranks: int, capacity: int, candidates: int | None = None
) -> str | None:
    """Why the run does not fit in `capacity` bytes and what to do about it, or None if it fits."""
    need = partial(estimate_memory, nodes, dimension, cases, candidates=candidates)
    if need(options, ranks) <= capacity:
        return None
    mend = "Use a coarser grid, or ranks on more machines."
    if need(replace(options, member_adding=True), ranks) <= capacity:
        mend = "Leave member adding on, or use a coarser grid."
    elif need(Options(), ranks) <= capacity:
        mend = "Use the default solver options, or a coarser grid."
    elif need(options, 1) <= capacity:
        mend = "Use fewer ranks on each machine, or a coarser grid."
    return (
        f"{counted(nodes, 'node')} and {counted(cases, 'load case')} on {counted(ranks, 'rank')} need about "
        f"{bytes_text(need(options, ranks))} of memory, and there is {bytes_text(capacity)}. {mend}"
    )
