"""The `solve` command across ranks. Rank 0 reads, prints and writes; all ranks solve."""

import warnings
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path

from mpi4py import MPI

from dist_truss import api
from dist_truss.cli.exits import Exit, refuse, say, warn
from dist_truss.cli.progress import gap_text, show_progress
from dist_truss.cli.report import print_json, print_rows, reserve_standard_output
from dist_truss.cli.stopping import STALL, Stopping, closing_message
from dist_truss.io.destination import check_destination
from dist_truss.io.problem import read_problem
from dist_truss.layout.admission import memory_shortage
from dist_truss.model.errors import InfeasibleError, InputError, PlatformError, StoppedError
from dist_truss.model.options import Options
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result, Summary
from dist_truss.model.wording import counted, printable
from dist_truss.parallel.abort import abort_on_error, on_root
from dist_truss.parallel.capacity import job_memory
from dist_truss.parallel.signals import Signals

_UNKNOWN = dict.fromkeys(field.name for field in fields(Summary))


def run_job(arguments: Namespace, options: Options, signals: Signals) -> int:
    comm = MPI.COMM_WORLD
    signals.catch()
    stopping = Stopping(signals, arguments, comm)
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    with abort_on_error(comm):
        if arguments.json:
            reserve_standard_output()
        try:
            capacity = job_memory(comm)
            problem, out = on_root(comm, lambda: _prepare(arguments, options, comm.size, capacity))
            result = _solve(problem, options, comm, arguments, stopping)
        except (InputError, InfeasibleError, PlatformError) as error:
            return on_root(comm, partial(_give_up, error, arguments))
        except StoppedError as error:
            return on_root(comm, partial(_leave_empty_handed, error, stopping.cause(), arguments, options))
        cause = stopping.cause()
        # The other ranks wait for the code: one that left early with a failure would get rank 0 killed.
        return on_root(comm, lambda: _deliver(result, out, cause, arguments))


def _prepare(arguments: Namespace, options: Options, ranks: int, capacity: int) -> tuple[Problem, Path]:
    # Other options need more, by how much the candidates decide. `api.solve` looks again when they are known.
    too_large = partial(memory_shortage, options=Options(), ranks=ranks, capacity=capacity)
    file = read_problem(arguments.problem, arguments.grid, too_large)
    problem = file.problem
    out = arguments.out or Path(f"{problem.name}.h5")
    check_destination(out, "--out", file.paths)
    if arguments.plot:
        from dist_truss.io.export import check_format

        check_destination(arguments.plot, "--plot", {**file.paths, "the result file": out})
        check_format(arguments.plot)
    for message in file.warnings:
        warn(message)
    # The solver counts restricted candidates across the ranks.
    most = problem.domain.pairs if problem.domain.bars is None else len(problem.domain.bars)
    say(
        f"{printable(problem.title or problem.name)}: {counted(len(problem.domain.nodes), 'node')}, "
        f"{'up to ' * problem.domain.restricted}{counted(most, 'candidate')}, "
        f"{counted(len(problem.cases), 'load case')}, {counted(ranks, 'rank')}"
    )
    return problem, out


def _solve(problem: Problem, options: Options, comm: MPI.Comm, arguments: Namespace, stopping: Stopping) -> Result:
    keywords = asdict(options) | {name: getattr(arguments, name) for name in ("checkpoint", "resume")}
    if options.filter != "largest":
        del keywords["fraction"]
    measure = "objective" if problem.joint_cost else "volume"
    with show_progress(arguments.verbose, measure) if comm.rank == 0 else nullcontext() as observer:
        return api.solve(
            problem, comm, progress=observer, stop=stopping, time_limit=stopping.seconds_left(), **keywords
        )


def _give_up(error: InputError | InfeasibleError | PlatformError, arguments: Namespace) -> Exit:
    code = refuse(error)
    if code == Exit.INFEASIBLE and arguments.json:
        print_json(_UNKNOWN | {"status": "infeasible", "message": str(error)})
    return code


def _leave_empty_handed(error: StoppedError, cause: str, arguments: Namespace, options: Options) -> Exit:
    message = (
        f"stopped: {error}" if cause == STALL else closing_message(cause, arguments, options.gap, has_design=False)
    )
    say(f"dist-truss: {message}")
    if arguments.json:
        print_json(_UNKNOWN | {"status": "stopped", "stopped_by": cause, "message": message})
    return Exit.STOPPED


def _deliver(result: Result, out: Path, cause: str, arguments: Namespace) -> Exit:
    """Writes before it prints, so that a closed pipe costs no result, and prints even if a write failed."""
    summary, notes = result.summary, {}
    code = Exit.STOPPED if summary.status == "stopped" else Exit.OK
    written = []
    for label, write, path in (("result", api.save_result, out), ("plot", api.export, arguments.plot)):
        try:
            if path:
                write(result, path)
                written.append((label, str(path)))
        except InputError as error:
            # The destination was good before the solve, so this is a fault and not the user's input.
            refuse(error)
            code = Exit.FAULT
    if summary.status == "stopped":
        notes = {"stopped_by": cause, "message": closing_message(cause, arguments, result.options.gap, has_design=True)}
        say(f"dist-truss: {notes['message']}")
    if arguments.json:
        print_json(asdict(summary) | notes)
    else:
        print_rows([*_summary_rows(summary, result.problem.joint_cost), *written])
    return code


def _summary_rows(summary: Summary, joint_cost: float) -> list[tuple[str, str]]:
    work = f"{summary.ipm_iterations:,} interior-point and {summary.cg_iterations:,} CG iterations"
    objective = ("objective", f"{summary.objective:.8g}, with a joint cost of {joint_cost:.15g}")
    return [
        ("status", summary.status),
        ("volume", f"{summary.volume:.8g}"),
        *([objective] if joint_cost else []),
        ("lower bound", f"{summary.lower_bound:.8g}"),
        ("gap", gap_text(summary.gap)),
        ("bars", f"{summary.design_bars:,} in the design, {summary.active_bars:,} active, of {summary.candidates:,}"),
        ("work", f"{counted(summary.rounds, 'round')}, {work}"),
        ("time", f"{summary.seconds:.2f} s on {counted(summary.ranks, 'rank')}"),
    ]
