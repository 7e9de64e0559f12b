"""What a buckling analysis finds in one load case."""

import math
from dataclasses import dataclass

from dist_truss.model.arrays import Floats

HEADINGS = ("load factor", "elastic load factor", "overstress", "violation")


@dataclass(frozen=True, eq=False, kw_only=True)
class Buckling:
    """The two elastic figures are NaN if the design cannot carry the case."""

    case: str
    load_factor: float
    """The multiple of the result's forces at which the truss buckles as a whole. Infinite if there is none."""
    mode: Floats
    """How it then moves, of shape (nodes, axes). The longest motion is 1, or all are 0 if nothing buckles."""
    elastic_load_factor: float
    """The same multiple of the forces of a linear elastic analysis."""
    overstress: float
    """The share by which the largest elastic stress exceeds its limit, or 0."""
    violation: float
    """Of compatibility: the least |q(u) - forces|^2 / |forces|^2, where q(u) are the forces of any displacements."""


def figure_texts(found: Buckling) -> tuple[str, ...]:
    """In the order of `HEADINGS`."""
    overstress = "not carried" if math.isnan(found.overstress) else f"{found.overstress:.2%}"
    return factor_text(found.load_factor), factor_text(found.elastic_load_factor), overstress, f"{found.violation:.1e}"


def factor_text(factor: float) -> str:
    if math.isnan(factor):
        return "not carried"
    if math.isinf(factor):
        return "cannot buckle"
    # The digits of a mechanism's factor tell only how definiteness is judged.
    return "about 0" if factor < 1e-4 else f"{factor:.6g}"
