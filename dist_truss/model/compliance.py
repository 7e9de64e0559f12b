"""What a problem of least compliance must not hold, in words for both a file and a script."""

from collections.abc import Sequence

import numpy as np

from dist_truss.model.problem import Material, Problem

WEIGHTLESS = (
    "the design will carry this case, but on bars of almost no area, so it may deflect very far. "
    "Give it a weight above 0 for it to count."
)


def conflict(material: Material, joint_cost: float, stability: Sequence[float]) -> tuple[str, str] | None:
    """The first field for which the program of least compliance has no place, and why."""
    if any(stability):
        return "stability", "stability is designed for with plastic forces and the least volume"
    if material.unit_weight:
        return "unit_weight", "the method needs loads that do not depend on the areas"
    if joint_cost:
        return "joint_cost", "a joint cost adds to the volume that is minimized, and here the volume is given"
    return None


def weights_fault(problem: Problem) -> str | None:
    """Why every design would have a compliance of 0, if it would."""
    weighted = np.array(problem.case_weights) > 0
    if not weighted.any():
        return "every weight is 0, so all designs are equally good. Give a case a weight above 0."
    if not problem.loads[weighted][:, ~problem.fixed].any():
        return "the cases with a weight above 0 load only supports. Give a weight to one that loads a free node."
    return None
