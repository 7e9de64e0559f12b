"""What the report adds for the suite `sizing`: the beam's accuracy and growth, and the race with SLSQP."""

from collections.abc import Iterator, Sequence

import numpy as np

from dist_truss.bench.markdown import number, seconds, table, tenths
from dist_truss.bench.record import Entry, Run

FITTED_FROM = 10_000
"""The fewest elements in a fit of growth. Smaller runs are mostly fixed costs, which would flatter the exponents."""


def beams(entries: Sequence[Entry]) -> list[Run]:
    """The hollow beam's sound runs on one rank, from small to large."""
    runs = [e.product for e in entries if (e.problem, e.ranks) == ("hollow-beam", 1)]
    return sorted((run for run in runs if run.solved and run.verified), key=lambda run: run.candidates or 0)


def exponents(runs: Sequence[Run]) -> dict[str, float]:
    """The slopes of least-squares lines through the logarithms. They need two large runs."""
    large = [run for run in runs if (run.candidates or 0) >= FITTED_FROM]
    if len(large) < 2:
        return {}
    series: dict[str, list[float]] = {
        "Own seconds": [run.own_seconds for run in large],
        "Whole seconds": [run.seconds for run in large],
        "Added memory": [added_bytes(run, runs) for run in large],
        "Whole memory": [run.peak_bytes or 0 for run in large],
    }
    counts = np.log([run.candidates or 0 for run in large])
    return {name: float(np.polyfit(counts, np.log(values), 1)[0]) for name, values in series.items() if min(values) > 0}


def added_bytes(run: Run, runs: Sequence[Run]) -> int:
    """Over the smallest run, which is the interpreter and the libraries."""
    return (run.peak_bytes or 0) - (runs[0].peak_bytes or 0)


def sizing_blocks(entries: Sequence[Entry]) -> Iterator[str]:
    if runs := beams(entries):
        yield "The hollow beam on one rank, against the fully stressed design by the force method:"
        yield table([_beam(run, runs) for run in runs])
    if fitted := exponents(runs):
        yield f"Exponents of growth with the elements, from {FITTED_FROM:,} on:"
        yield table([{name: f"{value:.2f}" for name, value in fitted.items()}])
    if races := [_race(entry, entry.peer) for entry in entries if entry.peer and _both_sized(entry)]:
        yield "Beside SLSQP, without start-up on either side:"
        yield table(races)


def _both_sized(entry: Entry) -> bool:
    return entry.peer is not None and entry.product.status == entry.peer.status == "local_optimum"


def _beam(run: Run, runs: Sequence[Run]) -> dict[str, str]:
    return {
        "Elements": number(run.candidates),
        "Own seconds": seconds(run.own_seconds),
        "Added MB": number(max(added_bytes(run, runs), 0), ",.0f", 1e6),
        "Mean thickness": number(run.figures.get("thickness"), ".6f"),
        "Thickness off by": number(run.figures.get("thickness_error"), "+.1e"),
        "End moment": number(run.figures.get("moment"), ".6e"),
        "Moment off by": number(run.figures.get("moment_error"), "+.1e"),
    }


def _race(entry: Entry, peer: Run) -> dict[str, str]:
    ours, theirs = entry.product.own_seconds, peer.own_seconds
    times = {"Own seconds": f"{ours:.3f}", "The peer's": f"{theirs:.3f}", "Speed-up": tenths(theirs / ours)}
    return {"Case": entry.label, "Peer": peer.set_up} | times
