"""What a run will need, from its size alone. The constants are fitted to measured peaks, with room to spare."""

from dist_truss.model.options import Options

PROCESS = 230 << 20
"""Python with its libraries and compiled kernels, on each rank."""


def estimate_memory(nodes: int, dimension: int, cases: int, options: Options, ranks: int) -> int:
    """Bytes over all ranks."""
    block, pairs = dimension * cases, nodes * (nodes - 1) // 2
    if not options.member_adding:
        bars = pairs
    elif options.filter == "all":
        bars = pairs // 5
    else:
        bars = nodes * (20 if dimension == 2 else 40)
    bars = min(bars, pairs)
    per_bar = 120 + 220 * cases + (100 * block**2 if options.matrix == "assembled" else 0)
    if options.linear_solver == "direct":
        fill = 40 * int(nodes**1.5) if options.member_adding and options.filter != "all" else pairs
        factor = min(fill // 10, pairs) * 24 * block**2 + 40 * bars * block**2
    else:
        factor = nodes * 400 * block**2
    return ranks * (PROCESS + nodes * (400 + 120 * block)) + bars * per_bar + factor
