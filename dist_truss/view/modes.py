"""A buckling mode as a shape to draw. Needs no Matplotlib."""

import numpy as np

from dist_truss.model.arrays import Flags, Floats
from dist_truss.model.result import Result

MODE_COLOUR = "#8a2be2"
_AMPLITUDE = 0.05
"""The longest motion, as a share of the domain's longest side."""
_STILL = 0.02
"""A share of the longest motion that would not show."""


def buckled(result: Result, mode: Floats) -> tuple[Floats, Flags]:
    """Where the nodes go, and which of the result's bars visibly move. A member would hide a kink between its bars."""
    nodes, moves = result.problem.domain.nodes, np.linalg.norm(mode, axis=1) > _STILL
    return nodes + _AMPLITUDE * np.ptp(nodes, axis=0).max() * mode, moves[result.bars].any(axis=1)
