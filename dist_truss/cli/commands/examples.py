"""List the examples with the command for each, or print or copy one to start from."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dist_truss.cli.exits import Exit, warn
from dist_truss.cli.report import print_rows
from dist_truss.gallery import example_files, example_names, example_path, example_table
from dist_truss.model.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")
    parser.add_argument(
        "--copy",
        nargs="?",
        const=Path(),
        type=Path,
        metavar="FOLDER",
        help="copy it, with the files that it refers to, into this folder (default: the current one)",
    )


def run(arguments: Namespace) -> int:
    name = arguments.name
    if name is None and arguments.copy:
        raise InputError("--copy: name the example first, as in `dist-truss examples cantilever --copy`.")
    if name is None:
        print_rows([_row(name) for name in example_names()])
    elif arguments.copy:
        _copy([example_path(name), *example_files(name)], arguments.copy)
    else:
        print(example_path(name).read_text(encoding="utf-8"), end="")
        if files := ", ".join(path.name for path in example_files(name)):
            warn(f"this example also needs {files}. `dist-truss examples {name} --copy` copies all its files.")
    return Exit.OK


def _row(name: str) -> tuple[str, str, str, str]:
    file = example_table(name)
    domain = file["domain"]
    size = f"spacing {domain['spacing']}" if "spacing" in domain else "x".join(map(str, domain.get("grid", [])))
    if "sizing" in file:
        return name, "size", file["sizing"].get("element", "truss"), file["title"]
    return name, "solve", size or "own nodes", file["title"]


def _copy(sources: list[Path], folder: Path) -> None:
    """Writes nothing if that would overwrite a file that the user may have changed."""
    contents = {folder / source.name: source.read_bytes() for source in sources}
    try:
        for target, content in contents.items():
            if target.exists() and not (target.is_file() and target.read_bytes() == content):
                raise InputError(f"{target} exists and would be overwritten. Remove it, or give --copy another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for target, content in contents.items():
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"--copy {folder}: cannot be written: {error.strerror}. Choose another folder.") from None
    print(*contents, sep="\n")
