"""The [[support]] tables."""

import numpy as np

from dist_truss.io import problem_selectors as selectors
from dist_truss.io.problem_table import Table
from dist_truss.model.arrays import Flags

KEYS = (*selectors.KEYS, "fix")


def read_supports(root: Table, selector: selectors.Selector) -> tuple[Flags, list[selectors.Selection]]:
    """Where the nodes are held. No support at all is valid, because loads may balance."""
    fixed = np.zeros(selector.nodes.shape, dtype=np.bool_)
    selections = []
    for table in root.tables("support"):
        table.allow(KEYS)
        held = selector.select(table)
        letters = _fixed_axes(table, "xyz"[: selector.dimension])
        for letter in letters:
            fixed[held, "xyz".index(letter)] = True
        selections.append(selector.describe(table, f"fixes {letters}", held))
    return fixed, selections


def _fixed_axes(table: Table, axes: str) -> str:
    value = table.require("fix", f'"{axes}"')
    letters = value.strip().lower() if isinstance(value, str) else ""
    if not letters or not set(letters) <= set(axes) or len(set(letters)) < len(letters):
        raise table.error("fix", f'must name axes of the {len(axes)}D domain, each once, as in "y" or "{axes}".')
    return letters
