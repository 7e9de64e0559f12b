"""A record's measurements, as Markdown."""

from collections.abc import Iterator, Sequence

from dist_truss.bench.gaps import by_method, times_to_gaps
from dist_truss.bench.markdown import main_phases, number, seconds, table, tenths, times
from dist_truss.bench.record import Entry, Measurement, Record, Run
from dist_truss.bench.scaling import scaling_blocks
from dist_truss.bench.sizing import sizing_blocks
from dist_truss.bench.suites import BOXES, MATRIX_FORMS, PUBLISHED, STIFF, YARDSTICK

PUBLISHED_NOTE = (
    "Published volumes are those of Weldeyesus and Gondzio, and with stability of Weldeyesus and others. "
    "The supports and loads were inferred, and confirmed against the published volumes. "
    "The times in those papers are of MATLAB on a 2 GHz laptop-class processor (Core i5-4590T), and no ratio here "
    "uses them: every peer ran on the machine above, with the threads that are named beside its ratio."
)
SIMULATED_NOTE = (
    "Figures marked simulated are from real runs whose ranks shared this machine's cores, timed as if each had its "
    "own: by its CPU time, joined at every message. They leave out that ranks compete for memory bandwidth."
)


def measurements(record: Record) -> str:
    machine = record.machine
    versions = ", ".join(f"{name} {version}" for name, version in machine.get("versions", {}).items())
    blocks = [
        f"{machine.get('processor')}, {machine.get('cores')} cores, {machine.get('memory_bytes', 0) / 1e9:.0f} GB; "
        f"{versions}; {machine.get('date')}.\nTimes are whole-process, with kernels cached; the product's are the "
        f"median of {record.settings.get('repeat')}. Memory is the sum of the ranks' peaks."
    ]
    if any(entry.product.simulated for entry in record.entries):
        blocks.append(SIMULATED_NOTE)
    for suite, entries in record.suites().items():
        probed = [measurement for measurement in record.measurements if measurement.suite == suite]
        simulated = " (simulated)" if entries and all(entry.product.simulated for entry in entries) else ""
        blocks += [f"## {suite}{simulated}", *_series(probed), *(_suite(suite, entries) if entries else [])]
    if any(entry.published for entry in record.entries):
        blocks.append(PUBLISHED_NOTE)
    if faults := [f"- {fault}" for fault in record.faults]:
        blocks += ["## Faults", "\n".join(faults)]
    return "\n\n".join(blocks)


def _series(probed: Sequence[Measurement]) -> Iterator[str]:
    for name in dict.fromkeys(measurement.series for measurement in probed):
        series = [measurement for measurement in probed if measurement.series == name]
        yield table([_measured(measurement, series[0]) for measurement in series])


def _measured(measurement: Measurement, first: Measurement) -> dict[str, str]:
    row = {"Case": f"{measurement.series} {measurement.label}", "MB": number(measurement.peak_bytes, ",.0f", 1e6)}
    row |= {name: number(value, ",.0f" if abs(value) >= 100 else ".3g") for name, value in measurement.figures.items()}
    value, unit = measurement.figures.get(measurement.compared), first.figures.get(measurement.compared)
    return row | {f"{measurement.compared}, times the first": f"{value / unit:.2f}" if value and unit else ""}


def _suite(suite: str, entries: Sequence[Entry]) -> Iterator[str]:
    yield table([_name(entry) | _figures(entry.product) | _comparison(entry, entries) for entry in entries])
    beside = {(entry.label, entry.peers[0].threads): entry for entry in entries if entry.peers}
    if peers := [(entry.label, run) for entry in beside.values() for run in entry.peers]:
        yield table([{"Case": label} | _peer_figures(run) for label, run in peers])
    if skips := [f"- {label}, {run.solver}: {run.message}" for label, run in peers if run.status == "skipped"]:
        yield "\n".join(dict.fromkeys(skips))
    if suite == "large" and (unit := _yardstick(entries)):
        yield f"Over the {_unit_text(unit)}:"
        yield table([_name(entry) | {"Times the peer's": _multiple(entry.product.seconds, unit)} for entry in entries])
    if suite == "table":
        yield _total(entries)
    if suite == "growth":
        yield table([_growth(entry, entries[0].product) for entry in entries])
    if pairs := [(box, entry) for entry in entries for box in entries if box.problem == BOXES.get(entry.problem)]:
        yield table([_over_box(*pair) for pair in pairs])
    twins = [(other, e) for e in entries for other in entries if other.problem == STIFF.get(e.problem)]
    if suite == "compliance" and twins:
        yield "Compliance over the plastic layout:"
        yield table([{"Case": entry.title} | _ratios(entry.product, other.product) for other, entry in twins])
    if by_method(entries):
        yield "The solver's own seconds to prove a gap:"
        yield times_to_gaps(entries)
    yield from sizing_blocks(entries)
    yield from scaling_blocks(entries)
    if timed := [entry for entry in entries if entry.product.profile]:
        phases = main_phases([entry.product.part("seconds") for entry in timed], 11)
        yield "Seconds by phase, on rank 0:"
        yield table([_name(entry) | times(row) for entry, row in zip(timed, phases, strict=True)])


def _name(entry: Entry) -> dict[str, str]:
    return {"Case": entry.title, "Ranks": str(entry.ranks)}


def _figures(run: Run) -> dict[str, str]:
    return {
        "Status": run.status + {None: "", True: ", verified", False: ", REJECTED"}[run.verified],
        "Seconds": ("over " if run.status == "capped" else "") + seconds(run.seconds),
        "MB": number(run.peak_bytes, ",.0f", 1e6),
        "Volume": number(run.volume, ".7g"),
        "Objective": number(run.objective, ".7g") if run.objective != run.volume else "",
        "Gap": number(run.gap, ".1e"),
        "Active bars": number(run.active_bars),
        "Design bars": number(run.design_bars),
        "Matrix": run.matrix,
        "Rounds": number(run.rounds),
        "IPM": number(run.ipm_iterations),
        "CG": number(run.cg_iterations),
    }


def _peer_figures(run: Run) -> dict[str, str]:
    name = {"Peer": run.solver, "Threads": number(run.threads), "Tolerance": number(run.tolerance, ".0e")}
    name["Solver's status"] = run.solver_status
    if run.status == "skipped":
        return {"Peer": run.solver, "Status": run.status}
    return name | _figures(run) | {"Volume off by": number(run.error, "+.1e"), "Residual": number(run.residual, ".1e")}


def _comparison(entry: Entry, entries: Sequence[Entry]) -> dict[str, str]:
    run, peer = entry.product, entry.peer
    alone = next((e.product for e in entries if e.title == entry.title and e.ranks == 1 < entry.ranks), None)
    varied = entry.options and run.status == "optimal"
    plain = _with_options((), entry, entries) if varied else None
    factored = _with_options(MATRIX_FORMS[0], entry, entries) if tuple(entry.options) == MATRIX_FORMS[1] else None
    at_least = "at least " if peer and peer.status == "capped" else ""
    return {
        "Against published": f"{run.volume / entry.published - 1:+.1e}" if run.volume and entry.published else "",
        "Speed-up over peer": f"{at_least}{tenths(entry.speed_up)}" if entry.speed_up else "",
        "Peer": peer.set_up if peer and entry.speed_up else "",
        "In checkpoints": f"{saving / run.seconds:.1%}" if (saving := run.profile.get("seconds.checkpoint")) else "",
        "Over one rank": f"{alone.seconds / run.seconds:.2f}" if alone and alone.verified and run.verified else "",
        "Times the default": f"{run.seconds / plain.seconds:.2f}" if plain and run.verified else "",
        "Solve over the factored": f"{run.own_seconds / factored.own_seconds:.2f}" if factored and run.verified else "",
    }


def _with_options(options: Sequence[str], entry: Entry, entries: Sequence[Entry]) -> Run | None:
    """The verified run that differs from this one only in having these options."""
    wanted = entry.problem, entry.grid, entry.ranks, list(options)
    return next(
        (e.product for e in entries if (e.problem, e.grid, e.ranks, e.options) == wanted and e.product.verified), None
    )


def _total(entries: Sequence[Entry]) -> str:
    solved = [entry.product.seconds for entry in entries if entry.product.status == "optimal"]
    unit = "simulated s" if entries[0].product.simulated else "s"
    text = f"{len(solved)} of the {sum(map(len, PUBLISHED.values()))} cases took {seconds(sum(solved))} {unit} in total"
    peer = _yardstick(entries)
    return f"{text}: {_multiple(sum(solved), peer)} times the {_unit_text(peer)}." if peer else f"{text}."


def _yardstick(entries: Sequence[Entry]) -> Run | None:
    peer = next((entry.peer for entry in entries if (entry.problem, entry.grid) == YARDSTICK), None)
    return None if peer is None or peer.status == "failed" else peer


def _multiple(time: float, peer: Run) -> str:
    return f"{'at most ' if peer.status == 'capped' else ''}{time / peer.seconds:.2f}"


def _unit_text(peer: Run) -> str:
    return f"peer's {seconds(peer.seconds)} s on {' '.join(YARDSTICK)} ({peer.set_up})"


def _growth(entry: Entry, first: Run) -> dict[str, str]:
    run, row = entry.product, {"Case": entry.title, "Candidates": number(entry.product.candidates)}
    if not (run.candidates and run.peak_bytes and run.active_bars):
        return row
    row["Bytes per active bar"] = f"{run.peak_bytes / run.active_bars:,.0f}"
    if first.candidates and first.peak_bytes and first.active_bars:
        row["Times the candidates"] = f"{run.candidates / first.candidates:,.1f}"
        row["Times the seconds"] = f"{run.seconds / first.seconds:.1f}"
        row["Times the memory"] = f"{run.peak_bytes / first.peak_bytes:.1f}"
        # The interpreter and the libraries are most of a small run, and this difference leaves them out.
        if added := run.active_bars - first.active_bars:
            row["Bytes per added bar"] = f"{(run.peak_bytes - first.peak_bytes) / added:,.0f}"
    return row


def _over_box(box: Entry, entry: Entry) -> dict[str, str]:
    run, other = entry.product, box.product
    sizes = {"Case": entry.title, "Nodes": number(run.nodes), "Nodes of the box": number(other.nodes)}
    return sizes | _ratios(run, other)


def _ratios(run: Run, other: Run) -> dict[str, str]:
    return {
        "Times the seconds": f"{run.seconds / other.seconds:.2f}",
        "Times the memory": f"{run.peak_bytes / other.peak_bytes:.2f}" if run.peak_bytes and other.peak_bytes else "",
    }
