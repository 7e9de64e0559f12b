"""Verification that also holds a result's arrays against the problem text stored with them."""

import tempfile
from pathlib import Path

import numpy as np

from dist_truss.io.problem import read_problem
from dist_truss.layout.verify import Check, Verification, check_arrays, verify
from dist_truss.model.arrays import Floats
from dist_truss.model.errors import InputError
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result


def verify_result(result: Result) -> Verification:
    """The checks of `layout.verify`, and then whether the arrays are those that the problem's text describes."""
    verification = verify(result)
    if not check_arrays(result).passed:
        return verification
    return Verification((*verification.checks, _check_text(result.problem)))


def _check_text(stored: Problem) -> Check:
    if not stored.text:
        return Check("problem", True, "no text is stored, so the arrays alone define the problem")
    try:
        described = _reread(stored)
    except InputError as error:
        return Check("problem", False, str(error))
    agreement = {
        "nodes": _close(stored.domain.nodes, described.domain.nodes),
        "lattice": np.array_equal(stored.domain.lattice, described.domain.lattice),
        "fixed": np.array_equal(stored.fixed, described.fixed),
        "cases": stored.cases == described.cases,
        "loads": len(stored.loads) == len(described.loads) and all(map(_close, stored.loads, described.loads)),
        "material": stored.material == described.material,
    }
    if differing := [name for name, agrees in agreement.items() if not agrees]:
        return Check("problem", False, f"the stored text gives other values for {', '.join(differing)}")
    return Check("problem", True, "nodes, supports, loads and material are those of the stored text")


def _reread(stored: Problem) -> Problem:
    """On the grid that the stored nodes form, because `--grid` may have replaced the text's own."""
    grid = [len(np.unique(coordinates)) for coordinates in stored.domain.nodes.T]
    if np.prod(grid, dtype=float) != len(stored.domain.nodes):
        raise InputError("the nodes do not form the grid that the stored text describes")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.toml")
        path.write_bytes(stored.text.encode("utf-8", "replace"))
        try:
            return read_problem(path, grid).problem
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the stored text")) from error


def _close(stored: Floats, described: Floats) -> bool:
    """To the last few bits, in which machines and releases may differ."""
    return stored.shape == described.shape and bool(np.abs(stored - described).max() <= 1e-14 * np.abs(described).max())
