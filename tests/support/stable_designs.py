"""Stable designs with their certificates, made without the solver."""

from dataclasses import replace

import numpy as np

from dist_truss.model.problem import Material
from tests.support.designs import design

YOUNG = 1000.0


def braced_column(factor=2.0, **more):
    """The optimum of a unit column under a unit load, whose head a unit brace holds from the side.

    It sways when factor * load / height = young * area / length, so the brace has an area of factor / young. The
    only mode is that sway. The node at (1, 0) is unused, and its bar to the head is the best of the other candidates.
    """
    nodes, material = [[0, 0], [0, 1], [1, 1], [1, 0]], Material(1.0, 1.0, YOUNG)
    more = {"stability": (factor,), "cases": ("press",)} | more
    areas, loads = [1, factor / YOUNG], {1: [0, -1]}
    result = design(
        nodes, [[0, 1], [1, 2]], [-1, 0], areas=areas, fixed=(0, 2, 3), loads=loads, material=material, **more
    )
    displacements, modes = np.zeros((1, 4, 2)), np.zeros((1, 1, 4, 2))
    displacements[0, 1, 1], modes[0, 0, 1, 0] = -1 - factor / YOUNG, YOUNG**-0.5
    return replace(result, virtual_displacements=displacements, virtual_modes=modes)


def restated(result, **changes):
    """With other arrays or options, and the volume and gap that they give."""
    status = changes.pop("status", result.summary.status)
    result = replace(result, **changes)
    first, second = result.problem.domain.nodes[result.bars.T]
    volume = float(result.areas @ np.linalg.norm(second - first, axis=1))
    figures = {"volume": volume, "objective": volume, "gap": volume / result.summary.lower_bound - 1}
    return replace(result, summary=replace(result.summary, status=status, design_bars=len(result.bars), **figures))
