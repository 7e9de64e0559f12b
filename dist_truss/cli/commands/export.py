"""Write a result's design in the format of a file's suffix: png, svg or pdf."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dist_truss.cli.exits import Exit, failed_write


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="a result file from `solve`")
    parser.add_argument("file", type=Path, metavar="FILE", help="the file to write")


def run(arguments: Namespace) -> int:
    from dist_truss import api
    from dist_truss.io.destination import check_destination

    check_destination(arguments.file, keep={"the result file": arguments.result})
    result = api.load_result(arguments.result)
    try:
        api.export(result, arguments.file)
    except OSError as error:
        return failed_write(arguments.file, error)
    return Exit.OK
