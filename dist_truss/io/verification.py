"""Verification that also holds a result's arrays against the problem text stored with them."""

from typing import Any

import numpy as np

from dist_truss.io.problem import read_stored
from dist_truss.layout.verify import Check, Verification, check_arrays, verify
from dist_truss.model.arrays import Floats
from dist_truss.model.errors import InputError
from dist_truss.model.problem import Domain, Problem
from dist_truss.model.result import Result
from dist_truss.model.shapes import Box, Shape
from dist_truss.model.sources import SourcedProblem


def verify_result(result: Result) -> Verification:
    """The checks of `layout.verify`, and then whether the arrays are those that the problem's text describes."""
    verification = verify(result)
    if not check_arrays(result).passed:
        return verification
    return Verification((*verification.checks, _check_text(result.problem)))


def _check_text(stored: Problem) -> Check:
    if not stored.text:
        return Check("problem", True, "no text is stored, so the arrays alone define the problem")
    copies, grid = (stored.files, stored.grid) if isinstance(stored, SourcedProblem) else ({}, None)
    try:
        described = read_stored(stored.text, copies, grid).problem
    except InputError as error:
        return Check("problem", False, str(error))
    agreement = _domain_agreement(stored.domain, described.domain) | {
        "fixed": np.array_equal(stored.fixed, described.fixed),
        "cases": stored.cases == described.cases,
        "loads": len(stored.loads) == len(described.loads) and all(map(_close_loads, stored.loads, described.loads)),
        "material": stored.material == described.material,
        "joint_cost": stored.joint_cost == described.joint_cost,
        "stability": stored.stability == described.stability,
        "budget": stored.budget == described.budget,
        "weights": stored.weights == described.weights,
    }
    if differing := [name for name, agrees in agreement.items() if not agrees]:
        return Check("problem", False, f"the stored text gives other values for {', '.join(differing)}")
    return Check("problem", True, "nodes, supports, loads and material are those of the stored text")


def _domain_agreement(stored: Domain, described: Domain) -> dict[str, bool]:
    # A box around the nodes rules no bar out, so it need not be stored.
    boxed = stored.outline is None and isinstance(described.outline, Box) and not described.voids
    return {
        "nodes": _close(stored.nodes, described.nodes),
        "lattice": _equal(stored.lattice, described.lattice),
        "bars": _equal(stored.bars, described.bars),
        "max_length": stored.max_length == described.max_length,
        "outline": boxed or _same_shape(stored.outline, described.outline),
        "voids": len(stored.voids) == len(described.voids) and all(map(_same_shape, stored.voids, described.voids)),
    }


def _equal(stored: Any, described: Any) -> bool:
    return stored is described if stored is None or described is None else np.array_equal(stored, described)


def _same_shape(stored: Shape | None, described: Shape | None) -> bool:
    if stored is None or type(stored) is not type(described):
        return stored is described
    return all(_close(np.asarray(value), np.asarray(getattr(described, name))) for name, value in vars(stored).items())


def _close_loads(stored: Floats, described: Floats) -> bool:
    """The shares of a total take more arithmetic than a coordinate does."""
    return _close(stored, described, 1e-9)


def _close(stored: Floats, described: Floats, share: float = 1e-14) -> bool:
    """To the last few bits, in which machines and releases may differ."""
    return stored.shape == described.shape and bool(np.abs(stored - described).max() <= share * np.abs(described).max())
