"""Ghost rows: a rank's copies of the nodal values that other ranks own, and the scatters between the two.

A new set of bars, and so of ghosts, comes every round. One plan serves rows of any width, which a PETSc scatter cannot.
"""

import numpy as np
from mpi4py import MPI

from dist_truss.model.arrays import Floats, Ints
from dist_truss.parallel.kernels import Count, count, kernel
from dist_truss.parallel.team import Team


class Ghosts:
    """Who holds copies of whose nodes. Making one is collective."""

    def __init__(self, team: Team, rank_starts: Ints, numbers: Ints) -> None:
        """`numbers` are this rank's ghosts, ascending. Each rank owns a run of nodes, from its start on."""
        self.team, self.numbers = team, numbers
        self.owned = int(rank_starts[team.rank + 1] - rank_starts[team.rank])
        self.wanted = np.diff(np.searchsorted(numbers, rank_starts))
        """How many ghosts come from each rank."""
        self.lent, (asked,) = team.deliver(self.wanted, numbers)
        """How many of this rank's nodes each rank holds."""
        self.rows = asked - rank_starts[team.rank]
        """Which those are, rank by rank."""


class Halo:
    """Rows of `width` doubles: the owned ones, then the ghosts. Both scatters are collective."""

    def __init__(self, ghosts: Ghosts, width: int) -> None:
        self.team, self._lent, self._width = ghosts.team, ghosts.rows, unrolled(width)
        self.rows = np.zeros((ghosts.owned + len(ghosts.numbers), width))
        self.owned, self._buffer = self.rows[: ghosts.owned], np.empty((len(ghosts.rows), width))
        self._packed = [self._buffer, (ghosts.lent * width).tolist(), MPI.DOUBLE]
        self._ghosts = [self.rows[ghosts.owned :], (ghosts.wanted * width).tolist(), MPI.DOUBLE]

    def forward(self) -> None:
        """Copy each owned row to its ghosts."""
        if self.team.size > 1:
            pack(self._width, self._lent, self.rows, self._buffer)
            self.team.comm.Alltoallv(self._packed, self._ghosts)
            self.team.count("halo", self._buffer.nbytes)

    def reverse(self) -> None:
        """Add each ghost to its owned row."""
        if self.team.size > 1:
            self.team.comm.Alltoallv(self._ghosts, self._packed)
            add(self._width, self._lent, self.rows, self._buffer)
            self.team.count("halo", self._buffer.nbytes)


def unrolled(width: int) -> Count:
    """Empty for wide rows, whose loop needs no unrolling."""
    return count(width if width <= 9 else 0)


@kernel
def pack(width: Count, lent: Ints, rows: Floats, buffer: Floats) -> None:
    for k in range(len(lent)):
        row = np.uint64(lent[k])
        for c in range(len(width) or rows.shape[1]):
            buffer[k, c] = rows[row, c]


@kernel
def add(width: Count, lent: Ints, rows: Floats, buffer: Floats) -> None:
    for k in range(len(lent)):
        row = np.uint64(lent[k])
        for c in range(len(width) or rows.shape[1]):
            rows[row, c] += buffer[k, c]
