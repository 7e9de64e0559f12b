"""Reads a problem file. Each table has a reader that lists its KEYS and those that are UNSUPPORTED."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dist_truss.gallery import example_names, example_path
from dist_truss.io.problem_domain import check_resolution, read_grid
from dist_truss.io.problem_loads import read_cases, read_loads
from dist_truss.io.problem_selectors import Selection
from dist_truss.io.problem_supports import read_supports
from dist_truss.io.problem_table import Table, parse_toml
from dist_truss.io.text import read_text
from dist_truss.model.errors import InputError
from dist_truss.model.problem import Material, Problem
from dist_truss.model.wording import bytes_text, nearest_word
from dist_truss.parallel.capacity import host_memory

KEYS = ("title", "domain", "material", "support", "load")
UNSUPPORTED = ("design", "combination", "sizing", "limit")
MAX_NODES = 10**7

SizeCheck = Callable[[int, int, int], str | None]
"""From the counts of nodes, axes and cases to the reason why they are too many, if they are."""


@dataclass(frozen=True)
class ProblemFile:
    problem: Problem
    path: Path
    selections: tuple[Selection, ...]
    warnings: tuple[str, ...]


def read_problem(
    source: str | os.PathLike[str], grid: str | Sequence[int] | None = None, too_large: SizeCheck | None = None
) -> ProblemFile:
    """Reads a file or a gallery example. `too_large` is asked before any node is allocated."""
    path = _locate(os.fspath(source))
    warnings: list[str] = []
    text = read_text(path, warnings.append)
    root = parse_toml(text, os.fspath(source))
    root.allow(KEYS, UNSUPPORTED)
    title = root.text("title", "")
    box, size_setting = read_grid(root.table("domain"), grid)
    material = _read_material(root.table("material"))
    cases = read_cases(root)
    for check in (too_large, _too_large_to_hold):
        if check and (reason := check(box.size, box.dimension, len(cases))):
            raise InputError(f"{size_setting}: {reason}")
    check_resolution(root.table("domain"), box)
    domain = box.domain()
    fixed, supported = read_supports(root, box, domain.nodes)
    loads, loaded = read_loads(root, cases, box, domain.nodes, fixed, warnings.append)
    problem = Problem(domain, material, fixed, loads, tuple(cases), title=title, name=path.stem, text=text)
    return ProblemFile(problem, path, (*supported, *loaded), tuple(warnings))


def _locate(source: str) -> Path:
    """A file wins over the example of the same name, but a folder does not."""
    if os.path.exists(source) and not os.path.isdir(source):
        return Path(source)
    if source in example_names():
        return example_path(source)
    if os.path.isdir(source):
        raise InputError(f"{source}: this is a folder. Name a problem file in it.")
    meant = f"{source}.toml" if os.path.isfile(f"{source}.toml") else nearest_word(source, example_names())
    mend = f"Did you mean {meant!r}?" if meant else "Check the path, or list the examples with `dist-truss examples`."
    raise InputError(f"{source}: no such file or example. {mend}")


def _read_material(table: Table) -> Material:
    table.allow(("tension", "compression", "young"), unsupported=("unit_weight",))
    young = table.positive("young") if "young" in table else None
    return Material(table.positive("tension"), table.positive("compression"), young)


def _too_large_to_hold(nodes: int, dimension: int, cases: int) -> str | None:
    needed = 8 * nodes * dimension * (4 + 3 * cases)
    if needed > host_memory():
        return f"{nodes:,} nodes need {bytes_text(needed)} of memory just to be read. Use a coarser grid."
    if nodes > MAX_NODES:
        return f"{nodes:,} nodes are more than the limit of {MAX_NODES:,}. Use a coarser grid."
    return None
