"""The [[load]] tables."""

from collections.abc import Callable

import numpy as np

from dist_truss.io import problem_selectors as selectors
from dist_truss.io.problem_table import SMALLEST, Table, shown
from dist_truss.model.arrays import Flags, Floats
from dist_truss.model.grid import Grid
from dist_truss.model.wording import point_text

KEYS = (*selectors.KEYS, "force", "case")
UNSUPPORTED = ("total",)
DEFAULT_CASE = "default"
MAX_CASES = 1000


def read_cases(root: Table) -> dict[str, list[Table]]:
    """The loads of each case, in order of first appearance."""
    cases: dict[str, list[Table]] = {}
    for table in root.tables("load"):
        table.allow(KEYS, UNSUPPORTED)
        name = table.text("case", DEFAULT_CASE).strip()
        if not name:
            raise table.error("case", "the name is empty. Give one, or leave the key out.")
        cases.setdefault(name, []).append(table)
    if not cases:
        raise root.error(None, "there is no load. Add a [[load]] with at or box, and force.")
    if len(cases) > MAX_CASES:
        raise root.error("load", f"{len(cases):,} cases are more than the limit of {MAX_CASES:,}. Keep the worst.")
    return cases


def read_loads(
    root: Table, cases: dict[str, list[Table]], grid: Grid, nodes: Floats, fixed: Flags, warn: Callable[[str], None]
) -> tuple[Floats, list[selectors.Selection]]:
    loads = np.zeros((len(cases), *nodes.shape))
    selections = []
    for (case, tables), forces in zip(cases.items(), loads, strict=True):
        sizes = np.zeros_like(forces)
        for table in tables:
            loaded = selectors.select_nodes(table, grid)
            force = table.vector("force", table.require("force", str([0, 0, -1][-grid.dimension :])), grid.dimension)
            forces[loaded] += force
            sizes[loaded] += abs(force)
            if force.any() and fixed[loaded][:, force != 0].all():
                warn(f"{table.place('force')}: lands wholly on a support, so no bar carries it.")
            effect = f"force {point_text(force)}{' on each' if len(loaded) > 1 else ''}, in case {shown(case)}"
            selections.append(selectors.describe(table, effect, nodes[loaded]))
        # Loads that cancel leave rounding behind, which must not be designed for.
        forces[abs(forces) <= 1e-15 * sizes] = 0
        if not forces.any():
            warn(f"{root.file}: case {shown(case)}: its loads are zero or cancel, so it does not affect the design.")
    _require_work(root, loads, fixed)
    _warn_of_near_names(root, list(cases), warn)
    return loads, selections


def _require_work(root: Table, loads: Floats, fixed: Flags) -> None:
    if not loads.any():
        raise root.error("[[load]]", "every force is zero or cancels, so there is no load. Give a force above zero.")
    largest = abs(loads[:, ~fixed]).max(initial=0)
    if largest == 0:
        mend = "Move a load to a free node, or release the support along it."
        raise root.error("[[load]]", f"every force lands on a support, so there is nothing to design. {mend}")
    if largest < SMALLEST:
        raise root.error("[[load]]", f"the largest force, {largest:g}, is below {SMALLEST:g}. Use smaller units.")


def _warn_of_near_names(root: Table, cases: list[str], warn: Callable[[str], None]) -> None:
    """A slip of the shift key would split one case in two, and design for less than was meant."""
    first: dict[str, str] = {}
    for case in cases:
        if (other := first.setdefault(case.casefold(), case)) != case:
            warn(f"{root.file}: {shown(other)} and {shown(case)} are separate cases. To join them, spell them alike.")
