"""The ground structure as the solver sees it: scaled to unit data, and renumbered by tile."""

import itertools

import numpy as np

from dist_truss.ground.motions import pin_free_motions
from dist_truss.linalg.bars import Bars
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.problem import Problem
from dist_truss.parallel.partition import partition_nodes
from dist_truss.parallel.team import Team


class Ground:
    """Nodal data, which every rank holds whole. A bar is named by its key: first * nodes + second, with first < second.

    Nodal fields have the shape (nodes, cases, axes).
    """

    def __init__(self, problem: Problem, team: Team) -> None:
        nodes, material = problem.domain.nodes, problem.material
        self.team = team
        fixed = pin_free_motions(problem, team)
        loads = np.where(fixed, 0.0, problem.loads)
        self.length_unit = float(np.ptp(nodes, axis=0).max())
        self.force_unit = float(np.abs(loads).max())
        self.stress_unit = float(np.sqrt(material.tension) * np.sqrt(material.compression))
        self.area_unit = self.force_unit / self.stress_unit
        self.volume_unit = self.area_unit * self.length_unit

        scaled = (nodes - nodes.min(axis=0)) / self.length_unit
        self.partition = partition_nodes(scaled, team.size)
        order = self.partition.order
        self.nodes = scaled[order]
        self.lattice = problem.domain.lattice[order]
        self.fixed = fixed[order]
        self.loads = np.ascontiguousarray(loads.transpose(1, 0, 2)[order]) / self.force_unit
        self.tension = material.tension / self.stress_unit
        self.compression = material.compression / self.stress_unit
        self.size, self.cases, self.axes = self.loads.shape
        self.owned = slice(*self.partition.rank_starts[team.rank : team.rank + 2])
        self.own_loads = self.loads[self.owned].reshape(-1, self.cases * self.axes)
        self.diameter = float(np.linalg.norm(self.nodes.max(axis=0)))
        self.cell_diagonal = float(np.linalg.norm(self.nodes.max(axis=0) / np.maximum(self.lattice.max(axis=0), 1)))

    def keys(self, first: Ints, second: Ints) -> Ints:
        return np.minimum(first, second) * self.size + np.maximum(first, second)

    def ends(self, keys: Ints) -> tuple[Ints, Ints]:
        return np.divmod(keys, self.size)

    def bars(self, keys: Ints, cases: int | None = None) -> Bars:
        """Collective."""
        return Bars(self.team, self.nodes, self.fixed, self.owned, *self.ends(keys), cases or self.cases)

    def unscale_displacements(self, displacements: Floats) -> Floats:
        """In the user's units and numbering, of shape (cases, nodes, axes)."""
        field = np.empty_like(displacements)
        field[self.partition.order] = displacements * (self.length_unit / self.stress_unit)
        return np.ascontiguousarray(field.transpose(1, 0, 2))


def first_structure(ground: Ground) -> Ints:
    """The sorted keys of this rank's share of the cell edges and face diagonals, which make a rigid structure."""
    numbers = np.full(ground.lattice.max(axis=0) + 3, -1)
    numbers[tuple(ground.lattice.T + 1)] = np.arange(ground.size)
    own = np.arange(ground.size)[ground.owned]
    keys = []
    for offset in itertools.product((-1, 0, 1), repeat=ground.axes):
        if 1 <= np.count_nonzero(offset) <= 2:
            others = numbers[tuple((ground.lattice[own] + offset).T + 1)]
            first, second = own[others >= 0], others[others >= 0]
            keys.append(ground.keys(first, second)[ground.partition.pair_owners(first, second) == ground.team.rank])
    return np.unique(np.concatenate(keys))
