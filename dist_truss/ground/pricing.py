"""Scores this rank's share of the candidates against virtual displacements, a batch at a time."""

from dataclasses import dataclass

import numpy as np

from dist_truss.ground.filters import Filter
from dist_truss.ground.structure import Ground
from dist_truss.ground.tiles import Field, Rule, Tiles, collect_hits
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.parallel.kernels import count, kernel
from dist_truss.parallel.partition import TILE
from dist_truss.parallel.team import Team

BATCH = 1 << 14
"""Hits between two offers to the filter. A small batch lets the filter raise its floors early."""

ANY_LENGTH = 2.0
"""Longer than any bar of a scaled ground structure."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """What one pass over the candidates found."""

    keys: Ints
    """This rank's share of the bars that the filter chose."""
    peak: float
    """No candidate within reach scores higher."""


class Pricer:
    """Finds the candidates that a displacement field violates, in memory that does not grow with their number."""

    def __init__(self, ground: Ground, team: Team) -> None:
        self.ground, self.team = ground, team
        starts = ground.partition.tile_starts
        self._members = np.minimum(starts[:-1, None] + np.arange(TILE), starts[1:, None] - 1)
        points = np.ascontiguousarray(ground.nodes[self._members].transpose(0, 2, 1))
        low, high = points.min(axis=2), points.max(axis=2)
        self.tiles = Tiles(starts, points, (low + high) / 2, (high - low) / 2)
        self._basis = np.concatenate([np.ones_like(points[:, :1]), points - self.tiles.centres[..., None]], axis=1)
        # The ridge serves flat tiles. Any fit gives a valid bound, because its misfit is measured.
        normal = self._basis @ self._basis.transpose(0, 2, 1) + 1e-12 * np.eye(ground.axes + 1)
        self._fit = np.linalg.solve(normal, self._basis).transpose(0, 2, 1)
        self._chains = _chains(ground)

    def field(self, displacements: Floats, unit_weight: float = 0.0) -> Field:
        values = np.ascontiguousarray(displacements[self._members].transpose(0, 2, 3, 1))
        model = values @ self._fit[:, None]
        misfits = np.abs(values - model @ self._basis[:, None]).max(axis=3)
        lifts = unit_weight / 2 * values[:, :, -1].sum(axis=1)
        return Field(values, model[..., 0].copy(), model[..., 1:].copy(), misfits, lifts)

    def sweep(
        self, displacements: Floats, active: Ints, chooser: Filter, reach: float = ANY_LENGTH, strain_only: bool = False
    ) -> Sweep:
        """Offer `chooser` the candidates above its floors, but for the sorted `active` keys and needless overlaps.

        `strain_only` leaves self-weight and the joint cost out of the scores.
        """
        ground, team = self.ground, self.team
        field = self.field(displacements, 0.0 if strain_only else ground.unit_weight)
        ends, scores = np.empty((BATCH, 2), np.int64), np.empty(BATCH)
        rows = np.searchsorted(active, np.arange(ground.size + 1) * ground.size)
        rule = Rule(ground.tension, ground.compression, 0.0 if strain_only else float(ground.joint_cost), ground.normed)
        terms = count(ground.axes), count(ground.cases), self.tiles, field, rule
        # A filter raises a floor only to a score that it was offered, so the highest score is always a hit.
        peak = float(chooser.floors.max())
        for tiles, masks in ground.candidates.blocks():
            cursor = np.array([tiles.start, 0, tiles.stop, 0, 0])
            while cursor[0] < tiles.stop:
                found = collect_hits(*terms, masks, chooser.floors, reach, cursor, ends, scores)
                peak = float(scores[:found].max(initial=peak))
                found = _keep_new(ends[:found], scores, *self._chains, active, rows)
                chooser.offer(ends[:found], scores[:found])
            team.profile["pairs.scored"] += int(cursor[3])
            team.profile["pairs.skipped"] += int(cursor[4])
        return Sweep(chooser.choose(), float(team.max(peak)))


def _chains(ground: Ground) -> tuple[Ints, Ints, Flags]:
    """Each node's place in the grid and its flat index there, and which places have a node.

    A chain is as good as the bar that it overlaps only if joints are free, weigh nothing and need no bracing, and its
    links are candidates. Otherwise the places have no axes.
    """
    lattice = ground.lattice
    if lattice is None or ground.listed is not None or ground.joint_cost or ground.unit_weight or ground.rates.any():
        return np.empty((ground.size, 0), np.int64), np.empty(0, np.int64), np.empty(0, bool)
    present = np.zeros(lattice.max(axis=0) + 1, bool)
    present[tuple(lattice.T)] = True
    return lattice, np.ravel_multi_index(tuple(lattice.T), present.shape), present.reshape(-1)


@kernel
def _keep_new(ends: Ints, scores: Floats, lattice: Ints, flat: Ints, present: Flags, active: Ints, rows: Ints) -> int:
    """Move to the front the pairs that are neither active nor pass through a node, and count them.

    A bar through a node costs as much as the chain of shorter bars along it, and scores no higher than all of them.
    """
    kept = 0
    for hit in range(len(ends)):
        i, j = ends[hit, 0], ends[hit, 1]
        key = i * len(lattice) + j
        low, high = rows[i], rows[i + 1]
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if active[middle] < key else (low, middle)
        if low < rows[i + 1] and active[low] == key:
            continue
        divisor = np.uint32(0)
        for k in range(lattice.shape[1]):
            steps = np.uint32(abs(lattice[i, k] - lattice[j, k]))
            while steps:
                divisor, steps = steps, np.uint32(divisor % steps)
        if divisor <= 1 or not present[flat[i] + (flat[j] - flat[i]) // np.int64(divisor)]:
            ends[kept, 0], ends[kept, 1], scores[kept] = i, j, scores[hit]
            kept += 1
    return kept
