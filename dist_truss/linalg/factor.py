"""One sparse Cholesky factor across ranks, divided by its elimination tree and not by the ranks' nodes."""

from itertools import pairwise

import numpy as np
from mpi4py import MPI

from dist_truss.linalg.cholesky import Blocks, eliminate_large, factorize, link_blocks
from dist_truss.linalg.fronts import number_columns, plan_fronts, plan_panels
from dist_truss.linalg.mapping import Mapping
from dist_truss.linalg.symbolic import Pattern
from dist_truss.linalg.triangular import backward, forward
from dist_truss.model.arrays import Floats, Ints
from dist_truss.parallel.kernels import Count, count, kernel
from dist_truss.parallel.team import Team


class Factor:
    """The inner nodes are numbered rank by rank, and `starts` gives each rank's first. The kept nodes come after them.

    A rank gives and takes the rows of its own nodes, wherever those are eliminated. `factorize` and `solve` are
    collective.
    """

    def __init__(self, team: Team, block: int, pattern: Pattern, mapping: Mapping, starts: Ints) -> None:
        self.team, self.pattern, self._block, self._layers = team, pattern, count(block), mapping.depth
        share = mapping.layers, mapping.owners, mapping.depth, team.rank, team.size
        self._fronts = plan_fronts(pattern, *share)
        self._owners, places, segments = number_columns(pattern, *share)
        self._index = plan_panels(pattern, self._fronts, places)
        self._side = side = (len(pattern.positions) - int(pattern.columns[-1])) * block
        self._panels = np.empty(self._fronts.offsets[-1] * block**2 + side**2)
        self.dense = self._panels[len(self._panels) - side**2 :]
        """The lower triangle on the kept nodes, by columns. Each rank fills in its part before `factorize`."""
        ranges = self._fronts.layer_starts.tolist()
        ranges[-1] += bool(side) and team.rank == 0
        self._ranges = list(pairwise(ranges))

        first = int(segments[0, -1]) if mapping.depth > 1 else 0
        rows, self._arrivals, sent, received = _routes(
            pattern.positions, self._owners, places, starts, first, team.rank
        )
        leaving = int(sent.sum())
        self.vector = np.zeros((leaving + segments[-1, -1]) * block)
        """What `solve` works on. The kept nodes are at its end."""
        self.rows = rows
        """The row of `vector` for each of this rank's nodes."""
        self._x, self._scratch = self.vector[leaving * block :], np.empty(segments[-1, -1] * block)
        self._inbox = np.empty(len(self._arrivals) * block)
        self._outgoing = [self.vector[: leaving * block], (sent * block).tolist(), MPI.DOUBLE]
        self._incoming = [self._inbox, (received * block).tolist(), MPI.DOUBLE]
        self._top = self._x[segments[-1, 0] * block :]
        self._middle = [
            (
                self._x[own[0] * block : own[-1] * block],
                self._x[own[team.rank] * block : own[team.rank + 1] * block],
                (np.diff(own) * block).tolist(),
            )
            for own in segments[1:-1]
        ]

    @property
    def nbytes(self) -> int:
        """Of this rank's panels."""
        return self._panels.nbytes

    def factorize(self, matrix: Blocks) -> bool:
        """Factorize the sum of all ranks' blocks and `dense`. False on all ranks if that is not positive definite.

        A kept node that nothing stiffens gets a unit diagonal.
        """
        team, fronts, size = self.team, self._fronts, len(self._block) ** 2
        pairs = self.pattern.positions[matrix.pairs]
        matrix = Blocks(*team.route(self._owners[np.minimum(pairs[:, 0], pairs[:, 1])], pairs, matrix.values))
        links, stack, done = link_blocks(matrix.pairs, len(self._owners)), np.empty(fronts.stack * size), True
        for layer, (begin, end) in enumerate(pairwise(fronts.layer_starts.tolist())):
            if layer:
                self._pass_updates(stack, *fronts.exchanges[layer - 1] * size)
            if layer == self._layers - 1 and self._side:
                team.sum_on_root(self.dense)
            done = done and factorize(self._block, self.pattern, fronts, begin, end, matrix, links, self._panels, stack)
        if done and self._side and team.rank == 0:
            diagonal = self.dense[:: self._side + 1]
            diagonal[diagonal == 0] = 1
            done = eliminate_large(self.dense, stack, self._side, self._side)
        return not team.total(not done)

    def _pass_updates(self, stack: Floats, sent: Ints, sent_at: Ints, received: Ints, received_at: Ints) -> None:
        arriving, leaving = stack[: sent_at[0]], stack[sent_at[0] :]
        self.team.comm.Alltoallv(
            [leaving, (sent.tolist(), (sent_at - sent_at[0]).tolist()), MPI.DOUBLE],
            [arriving, (received.tolist(), received_at.tolist()), MPI.DOUBLE],
        )
        self.team.count("factor", 8 * int(sent.sum()))

    def solve(self) -> None:
        """Replace the loads in `vector` by displacements. The ranks' loads on the kept nodes add up."""
        comm, block, index, ranges = self.team.comm, self._block, self._index, self._ranges
        arrays = self._panels, self._x, self._scratch
        if self._layers > 1:
            comm.Alltoallv(self._outgoing, self._incoming)
            permute(block, self._arrivals, self._inbox, self._x, True)
            forward(block, index, *ranges[0], *arrays)
        for span, (whole, own, counts) in zip(ranges[1:], self._middle, strict=False):
            comm.Reduce_scatter(MPI.IN_PLACE, whole, counts)
            own[:] = whole[: len(own)]
            forward(block, index, *span, *arrays)
        self.team.sum_on_root(self._top)
        if self.team.rank == 0:
            forward(block, index, *ranges[-1], *arrays)
            backward(block, index, *ranges[-1], *arrays)
        self.team.share(self._top, 0)
        for span, (whole, _, counts) in zip(ranges[-2::-1], self._middle[::-1], strict=False):
            backward(block, index, *span, *arrays)
            comm.Allgatherv(MPI.IN_PLACE, [whole, counts, MPI.DOUBLE])
        if self._layers > 1:
            backward(block, index, *ranges[0], *arrays)
            permute(block, self._arrivals, self._inbox, self._x, False)
            comm.Alltoallv(self._incoming, self._outgoing)
            self.team.count("factor", self._x.nbytes // (self._layers - 1), times=2 * (self._layers - 1))


@kernel
def _routes(
    positions: Ints, owners: Ints, places: Ints, starts: Ints, first: int, rank: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """How the rows of the first layer, of which this rank eliminates `first`, travel from their nodes' ranks.

    Returns the row of each own node, behind or among those that leave; the place of each row that arrives; and the
    counts sent and received.
    """
    ranks, own = len(starts) - 1, positions[starts[rank] : starts[rank + 1]]
    sent, received, free = np.zeros(ranks, np.int64), np.zeros(ranks, np.int64), np.zeros(ranks + 1, np.int64)
    rows, arrivals, arrived = np.empty(len(own), np.int64), np.empty(first, np.int64), 0
    for position in own:
        sent[owners[position]] += places[position] < first
    for other in range(ranks):
        free[other + 1] = free[other] + sent[other]
        for position in positions[starts[other] : starts[other + 1]]:
            if 0 <= places[position] < first:
                arrivals[arrived] = places[position]
                arrived, received[other] = arrived + 1, received[other] + 1
    for node, position in enumerate(own):
        rows[node] = free[owners[position]] if places[position] < first else free[ranks] + places[position]
        free[owners[position]] += places[position] < first
    return rows, arrivals, sent, received


@kernel
def permute(block: Count, places: Ints, arrived: Floats, x: Floats, inward: bool) -> None:
    for node in range(len(places)):
        for k in range(len(block)):
            if inward:
                x[places[node] * len(block) + k] = arrived[node * len(block) + k]
            else:
                arrived[node * len(block) + k] = x[places[node] * len(block) + k]
