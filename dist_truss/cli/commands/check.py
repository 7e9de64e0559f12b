"""Validate a problem, and show its size, supports and loads without solving it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dist_truss.cli.arguments import add_problem
from dist_truss.cli.exits import Exit, warn
from dist_truss.cli.report import print_json, print_rows
from dist_truss.model.options import Options
from dist_truss.model.wording import bytes_text, counted, point_text, printable
from dist_truss.parallel.launcher import launched_size

if TYPE_CHECKING:
    from dist_truss.io.problem import ProblemFile
    from dist_truss.io.problem_selectors import Selection


def configure(parser: ArgumentParser) -> None:
    add_problem(parser)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the problem, as png, svg or pdf")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")


def run(arguments: Namespace) -> int:
    from dist_truss.io.destination import check_destination
    from dist_truss.io.problem import read_problem
    from dist_truss.layout.admission import memory_shortage
    from dist_truss.layout.memory import estimate_memory
    from dist_truss.parallel.capacity import host_memory

    ranks = launched_size()
    too_large = partial(memory_shortage, options=Options(), ranks=ranks, capacity=host_memory())
    file = read_problem(arguments.problem, arguments.grid, too_large)
    if arguments.plot:
        check_destination(arguments.plot, "--plot", {"the problem file": file.path})
        from dist_truss.view.problem import plot_problem

        plot_problem(file.problem, arguments.plot)
    for message in file.warnings:
        warn(message)
    cases, nodes, dimension = file.problem.loads.shape
    memory = estimate_memory(nodes, dimension, cases, Options(), ranks)
    (_print_fields if arguments.json else _print_report)(file, memory, ranks)
    return Exit.OK


def _print_fields(file: ProblemFile, memory: int, ranks: int) -> None:
    problem = file.problem
    print_json(
        {
            "title": problem.title,
            "dimension": problem.domain.dimension,
            "nodes": len(problem.domain.nodes),
            "candidates": problem.domain.pairs,
            "cases": problem.cases,
            "selections": [asdict(selection) for selection in file.selections],
            "memory_bytes": memory,
            "ranks": ranks,
            "warnings": file.warnings,
        }
    )


def _print_report(file: ProblemFile, memory: int, ranks: int) -> None:
    problem, nodes, material = file.problem, file.problem.domain.nodes, file.problem.material
    print_rows(
        [
            ("problem", printable(problem.title or problem.name)),
            ("domain", f"{problem.domain.dimension}D, {_span(nodes.min(axis=0), nodes.max(axis=0))}"),
            ("nodes", f"{len(nodes):,}"),
            ("candidates", f"{problem.domain.pairs:,}"),
            ("stress limits", f"{material.tension:.15g} in tension, {material.compression:.15g} in compression"),
            ("load cases", printable(", ".join(problem.cases))),
            *((selection.heading, _caught(selection)) for selection in file.selections),
            ("memory", f"about {bytes_text(memory)} on {counted(ranks, 'rank')}"),
        ]
    )


def _caught(selection: Selection) -> str:
    where = f"at {point_text(selection.low)}" if selection.nodes == 1 else _span(selection.low, selection.high)
    return f"{counted(selection.nodes, 'node')} {where}: {selection.effect}"


def _span(low: Iterable[float], high: Iterable[float]) -> str:
    return f"from {point_text(low)} to {point_text(high)}"
