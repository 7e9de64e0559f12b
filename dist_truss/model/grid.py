"""A box of evenly spaced nodes. It can be sized and searched without allocating them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.problem import Domain


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes are numbered with the last axis running fastest."""

    low: Floats
    high: Floats
    shape: tuple[int, ...]

    @property
    def dimension(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def spacing(self) -> Floats:
        return (self.high - self.low) / (np.array(self.shape, dtype=float) - 1)

    @cached_property
    def tolerance(self) -> Floats:
        """How far along each axis a point may be from a node: six typed digits pass, a visible miss does not."""
        rounding = 1e-14 * np.maximum(abs(self.low), abs(self.high))
        return np.minimum(1e-6 * (self.high - self.low), 1e-3 * self.spacing) + rounding

    @cached_property
    def axes(self) -> list[Floats]:
        return [np.linspace(*limits) for limits in zip(self.low, self.high, self.shape, strict=True)]

    def nearest(self, point: Floats) -> tuple[int, Floats]:
        """The number and the coordinates of the node nearest to `point`."""
        steps = np.rint((np.clip(point, self.low, self.high) - self.low) / self.spacing).astype(np.int64)
        place = np.array([axis[step] for axis, step in zip(self.axes, steps, strict=True)])
        return int(np.ravel_multi_index(tuple(steps), self.shape)), place

    def within(self, low: Floats, high: Floats) -> Ints:
        """The numbers of the nodes in a closed box."""
        limits = zip(self.axes, low - self.tolerance, high + self.tolerance, strict=True)
        steps = [np.flatnonzero((axis >= start) & (axis <= end)) for axis, start, end in limits]
        return np.asarray(np.ravel_multi_index(np.ix_(*steps), self.shape), dtype=np.int64).ravel()

    def domain(self) -> Domain:
        lattice = np.ascontiguousarray(np.indices(self.shape, dtype=np.int64).reshape(self.dimension, -1).T)
        nodes = np.column_stack([axis[steps] for axis, steps in zip(self.axes, lattice.T, strict=True)])
        return Domain(nodes=nodes, lattice=lattice)
