"""Proven gap against time, for both methods on the same problems."""

from collections import defaultdict
from collections.abc import Sequence

from dist_truss.bench.markdown import number, seconds, table
from dist_truss.bench.record import Entry
from dist_truss.bench.suites import may_stop

GAPS = (5e-2, 1e-2, 1e-3)


def by_method(entries: Sequence[Entry]) -> dict[tuple[str, str], list[Entry]]:
    """The verified runs of each problem on its grid, and each method."""
    found = defaultdict(list)
    for entry in entries:
        if entry.suite == "subgradient" and entry.product.verified:
            found[f"{entry.problem} {entry.grid}", "subgradient" if may_stop(entry.options) else "ipm"].append(entry)
    return dict(found)


def frontier(entries: Sequence[Entry]) -> list[list[float]]:
    """The times at which any of these runs had proven a smaller gap than all before, with that gap."""
    points: list[list[float]] = []
    for point in sorted(point for entry in entries for point in entry.product.progress):
        if not points or point[1] < points[-1][1]:
            points.append(point)
    return points


def times_to_gaps(entries: Sequence[Entry]) -> str:
    return table([{"Case": case, "Method": method} | _row(runs) for (case, method), runs in by_method(entries).items()])


def _row(entries: Sequence[Entry]) -> dict[str, str]:
    points, row = frontier(entries), {"Candidates": number(entries[0].product.candidates)}
    for gap in GAPS:
        row[f"To {gap:g}"] = next((seconds(time) for time, reached in points if reached <= gap), "not reached")
    peak = max(entry.product.peak_bytes or 0 for entry in entries)
    return row | {"Least gap": number(points[-1][1] if points else None, ".1e"), "MB": number(peak, ",.0f", 1e6)}
