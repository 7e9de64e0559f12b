"""The proof: virtual displacements that violate no candidate bound every design from below."""

import numpy as np

from dist_truss.ground.structure import Ground
from dist_truss.model.arrays import Floats

ROUNDING = 1e-11
"""Room for the rounding of scores, so that the bound holds however they are summed."""


class Certificate:
    """The best bound so far. A score is homogeneous in u, so u over its highest score violates nothing."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self.displacements = np.zeros_like(ground.loads)
        self.bound = 0.0

    def offer(self, displacements: Floats, peak: float) -> None:
        """Consider a field under which no candidate at all scores above `peak`. Collective."""
        scale = 1 / (peak * (1 + ROUNDING))
        bound = self._ground.team.decide(scale * float(np.vdot(self._ground.loads, displacements)))
        if bound > self.bound:
            self.displacements, self.bound = scale * displacements, bound
