"""List the example problems, or print one to start from."""

from argparse import ArgumentParser, Namespace

from dist_truss.cli.exits import Exit
from dist_truss.cli.report import print_rows
from dist_truss.gallery import example_names, example_path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")


def run(arguments: Namespace) -> int:
    if arguments.name is None:
        print_rows([_row(name) for name in example_names()])
    else:
        print(example_path(arguments.name).read_text(encoding="utf-8"), end="")
    return Exit.OK


def _row(name: str) -> tuple[str, str, str]:
    import tomllib

    file = tomllib.loads(example_path(name).read_text(encoding="utf-8"))
    return name, "x".join(map(str, file["domain"].get("grid", []))), file["title"]
