"""Which bars a run starts with, and which it adds in each round, under each filter."""

from functools import cached_property

import numpy as np

from dist_truss.formulations.point import Dual
from dist_truss.ground.filters import Every, Filter, Largest, Nodal
from dist_truss.ground.first import first_structure
from dist_truss.ground.pricing import ANY_LENGTH
from dist_truss.layout.certificate import Certificate
from dist_truss.layout.formulation import Formulation
from dist_truss.layout.widening import widen
from dist_truss.model.arrays import Ints
from dist_truss.model.options import Options

NAMES = 3
"""Bars that each node may name in a round."""

SPARE_NAMES = 0.3
"""Names for each node up to which bars that are only nearly violated fill a round. They cost time ever after."""


class Adding:
    """The candidates' side of member adding. All methods are collective."""

    def __init__(self, formulation: Formulation, options: Options) -> None:
        self.ground = ground = formulation.ground
        self.options, self.team, self.pricer, self._sweep = options, ground.team, formulation.pricer, formulation.sweep
        self.certificate = Certificate(ground)
        self.doubt = ground.doubt
        """Why the loads cannot be carried, should that turn out so."""
        self._spare = int(SPARE_NAMES * ground.size) + 100
        limited = options.member_adding and options.filter in ("nodal", "length")
        self.reach = ground.cell_diagonal if limited else ANY_LENGTH
        self.violation = 1.0
        """How far above 1 the highest score of the last sweep was."""

    @cached_property
    def _near(self) -> Ints:
        return first_structure(self.ground)

    def first(self) -> Ints:
        """This rank's bars in the first round."""
        ground = self.ground
        if self.options.member_adding:
            keys = self._near
        else:
            none = np.empty(0, np.int64)
            keys = np.sort(self.pricer.sweep(np.zeros_like(ground.loads), none, Every(ground, -1.0)).keys)
        if ground.problem.domain.restricted or not ground.whole_grid:
            with self.team.phase("widening"):
                keys, doubt = widen(ground, self.pricer, keys)
            self.doubt = self.doubt or doubt
        return keys

    def certify(self, dual: Dual, active: Ints) -> None:
        """Get what bound this point gives, whatever the reach."""
        sweep = self._sweep(dual, active, Nodal(self.ground, self.team, 1e-3, quota=1, spare=1), ANY_LENGTH)
        self.certificate.offer(dual, sweep.peak)

    def choose(self, dual: Dual, active: Ints, duality_gap: float) -> Ints:
        """This rank's new bars. A sweep that reaches every candidate also improves the certificate."""
        while True:
            self.reach = min(2 * self.reach, ANY_LENGTH)
            # The margin keeps a bar of exactly the limiting length in reach, whatever the rounding.
            sweep = self._sweep(dual, active, self._filter(duality_gap), self.reach * (1 + 1e-9))
            self.violation = self.team.decide(max(sweep.peak - 1, 0.0))
            if self.team.decide(self.reach >= self.ground.diameter):
                self.certificate.offer(dual, sweep.peak)
                return sweep.keys
            if self.team.total(len(sweep.keys)) or duality_gap > 0.1:
                return sweep.keys

    def _filter(self, duality_gap: float) -> Filter:
        if self.options.filter == "nodal":
            # Bars that are nearly violated now would be the violators of the next rounds.
            return Nodal(self.ground, self.team, 1 - min(duality_gap, 1.0) ** 0.5 / 20, NAMES, self._spare)
        threshold = 1 + self.options.gap / 10
        if self.options.filter == "largest":
            quota = round(self.options.fraction * self.team.total(len(self._near)))
            return Largest(self.ground, self.team, threshold, max(quota, 1))
        return Every(self.ground, threshold)
