"""Size the members of a given truss or frame elastically, and write a result file.

The sizes meet every limit on stress and displacement. The optimum is local, so no gap is claimed.
Progress goes to standard error and the summary to standard output.
"""

from argparse import ArgumentParser, Namespace

from dist_truss.cli.arguments import add_output
from dist_truss.cli.collective import on_all_ranks
from dist_truss.model.validation import as_flag, check_control

COLLECTIVE = True


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="a problem file with [sizing], or the name of an example")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop so long after the start, with the best design"
    )
    add_output(parser)
    parser.set_defaults(sizing=True, checkpoint=None)


def run(arguments: Namespace) -> int:
    check_control(None, False, arguments.time_limit, as_flag)
    return on_all_ranks("dist_truss.cli.size_job", arguments)
