"""Validate a problem, and show its size, voids, supports and loads without solving it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dist_truss.cli.arguments import add_problem
from dist_truss.cli.exits import Exit, warn
from dist_truss.cli.report import print_json, print_rows
from dist_truss.model.options import Options
from dist_truss.parallel.launcher import launched_size


def configure(parser: ArgumentParser) -> None:
    add_problem(parser)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the problem, as png, svg or pdf")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")


def run(arguments: Namespace) -> int:
    from dist_truss.cli.survey import Survey, count_in_time
    from dist_truss.io.destination import check_destination
    from dist_truss.io.problem import read_problem
    from dist_truss.layout.admission import admit, grid_check
    from dist_truss.layout.memory import estimate_memory, sizes
    from dist_truss.parallel.capacity import host_memory

    ranks, capacity = launched_size(), host_memory()
    file = read_problem(arguments.problem, arguments.grid, grid_check(ranks, capacity))
    admit(file.problem, Options(), ranks, capacity, arguments.problem)
    if arguments.plot:
        check_destination(arguments.plot, "--plot", file.paths)
        from dist_truss.view.problem import plot_problem

        plot_problem(file.problem, arguments.plot)
    for message in file.warnings:
        warn(message)
    memory = estimate_memory(options=Options(), ranks=ranks, **sizes(file.problem))
    survey = Survey(file, *count_in_time(file.problem.domain), memory, ranks)
    if arguments.json:
        print_json(survey.fields())
    else:
        print_rows(survey.rows())
    return Exit.OK
