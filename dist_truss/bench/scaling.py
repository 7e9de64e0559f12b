"""What the report adds for one case on several counts of ranks, and for runs on the simulated clock."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from dist_truss.bench.markdown import main_phases, number, seconds, table
from dist_truss.bench.record import Entry, RankFigures, Run


def rank_series(entries: Sequence[Entry]) -> list[list[Entry]]:
    """For each case and clock, its sound runs by rising count of ranks."""
    found: defaultdict[str, dict[int, Entry]] = defaultdict(dict)
    for entry in entries:
        if entry.product.solved and entry.product.verified and entry.product.phases:
            found[entry.title][entry.ranks] = entry
    return [[runs[ranks] for ranks in sorted(runs)] for runs in found.values()]


def scaling_blocks(entries: Sequence[Entry]) -> Iterator[str]:
    every = rank_series(entries)
    if shown := [series for series in every if len(series) > 1 or series[0].product.simulated]:
        yield "The solve, without start-up. Traffic and memory are those of the rank with the most:"
        yield table([_scaling(entry, series) for series in shown for entry in series])
    if doublings := [(ratio, entry) for series in every for entry in series if (ratio := _over_half(entry, series))]:
        ratio, worst = max(doublings, key=lambda doubling: doubling[0])
        yield f"The worst doubling takes {ratio:.2f} times as long: {worst.title}, to {worst.ranks} ranks."
    sound = [entry for series in every for entry in series]
    if busy := [entry for entry in sound if entry.ranks > 1 and entry.product.part("busiest")]:
        yield "Simulated seconds of work by phase, without waiting, as the busiest rank's / the mean:"
        yield _work(busy)
    real = {(entry.label, entry.ranks): entry.product for entry in sound if not entry.product.simulated}
    if twins := [e for e in sound if e.product.simulated and (e.label, e.ranks) in real]:
        yield "The simulated clock against real runs, in seconds of the solve:"
        yield table([_against_real(entry, real[entry.label, entry.ranks]) for entry in twins])
    if widest := [series[-1] for series in every if series[-1].ranks > 1 and series[-1].product.per_rank]:
        yield "Each rank of a case's run on the most, with its start-up:"
        yield table([_rank(entry, *rank) for entry in widest for rank in enumerate(entry.product.per_rank)])


def _scaling(entry: Entry, series: Sequence[Entry]) -> dict[str, str]:
    run, alone = entry.product, series[0].product if series[0].ranks == 1 else None
    added, added_alone = run.fullest_bytes, alone.fullest_bytes if alone else None
    return {
        "Case": entry.title,
        "Ranks": str(entry.ranks),
        "Solve": seconds(run.own_seconds),
        "Speed-up": f"{alone.own_seconds / run.own_seconds:.2f}" if alone else "",
        "Times half the ranks": number(_over_half(entry, series), ".2f"),
        "Imbalance": number(_imbalance(run), ".2f"),
        "Traffic, MB": number(max((rank.traffic_bytes for rank in run.per_rank), default=None), ",.1f", 1e6),
        "Collectives": number(max((rank.collectives for rank in run.per_rank), default=None)),
        "MB beyond idle": number(added, ",.0f", 1e6),
        "Share of one rank's": f"{added / added_alone:.3f}" if added and added_alone else "",
    }


def _over_half(entry: Entry, series: Sequence[Entry]) -> float | None:
    half = next((other.product for other in series if 2 * other.ranks == entry.ranks), None)
    return entry.product.own_seconds / half.own_seconds if half else None


def _imbalance(run: Run) -> float | None:
    """The busiest rank's work over the mean, phase by phase. Failing those figures, over the whole process."""
    if mean := sum(run.part("mean_busy").values()):
        return sum(run.part("busiest").values()) / mean
    busy = [rank.busy_seconds for rank in run.per_rank]
    return max(busy) * len(busy) / sum(busy) if busy else None


def _work(entries: Sequence[Entry]) -> str:
    rows = []
    for entry, busiest in zip(entries, main_phases([e.product.part("busiest") for e in entries], 8), strict=True):
        mean = entry.product.part("mean_busy")
        mean["rest"] = sum(value for phase, value in mean.items() if phase not in busiest)
        cells = {phase: f"{seconds(value)} / {seconds(mean.get(phase, 0))}" for phase, value in busiest.items()}
        rows.append({"Case": entry.title, "Ranks": str(entry.ranks)} | cells)
    return table(rows)


def _against_real(entry: Entry, real: Run) -> dict[str, str]:
    return {
        "Case": entry.label,
        "Ranks": str(entry.ranks),
        "Real": seconds(real.own_seconds),
        "Simulated": seconds(entry.product.own_seconds),
        "Simulated over real": f"{entry.product.own_seconds / real.own_seconds:.2f}",
    }


def _rank(entry: Entry, rank: int, figures: RankFigures) -> dict[str, str]:
    return {
        "Case": entry.title,
        "Rank": str(rank),
        "Clock": seconds(figures.seconds),
        "Busy": seconds(figures.busy_seconds),
        "Traffic, MB": number(figures.traffic_bytes, ",.1f", 1e6),
        "Collectives": number(figures.collectives),
        "MB": number(figures.peak_bytes, ",.0f", 1e6),
        "MB beyond idle": number(figures.added_bytes, ",.0f", 1e6),
    }
