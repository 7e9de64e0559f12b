"""One Cholesky factor across ranks. Each eliminates its own inner nodes; all factorize the interface between them."""

import time

import numpy as np
from mpi4py import MPI

from dist_truss.linalg.cholesky import Blocks, factorize
from dist_truss.linalg.symbolic import Pattern, analyse
from dist_truss.linalg.triangular import backward, forward
from dist_truss.model.arrays import Floats, Ints
from dist_truss.parallel.kernels import Count, count, kernel
from dist_truss.parallel.team import Team


class Substructure:
    """A factor over this rank's inner nodes, numbered from 0, and after them the interface, numbered alike on all."""

    def __init__(self, team: Team, block: int, inner: int, shared: int, edges: Ints, ignored: int) -> None:
        """Find the pattern, for `edges` that each have an inner end. This costs little, and tells the rest's cost."""
        self.team, self.block, self.inner, self.shared = team, count(block), inner, shared
        self.pattern = analyse(edges, np.arange(inner + shared) >= inner, ignored)
        self.vector = np.zeros((inner + shared) * block)
        """What `solve` works on. Node i is in row `pattern.positions[i]`, which for an interface node is i."""
        self._scratch = np.empty_like(self.vector)
        self._interface = self.vector[inner * block :]
        self._permuted = np.empty_like(self._interface)
        self.interface_pattern: Pattern | None = None

    def work(self) -> Floats:
        """`Pattern.work` of this rank, with that of the interface once it is factorized."""
        return np.sum([pattern.work() for pattern in (self.pattern, self.interface_pattern) if pattern], axis=0)

    def factorize(self, own: Blocks, shared: Blocks) -> bool:
        """Factorize the sum over ranks of the blocks with an inner node and those between interface nodes, which
        count from 0. False on all ranks if the matrix is not positive definite."""
        team, size = self.team, len(self.block) ** 2
        self._panels = np.empty(self.pattern.offsets[-1] * size)
        done, pairs, values = factorize(self.block, self.pattern, own, self._panels)
        if team.total(not done):
            return False
        if not self.shared:
            return True
        with team.phase("interface_factor"):
            pairs = team.concatenate(np.concatenate([pairs, shared.pairs]))
            values = team.concatenate(np.concatenate([values, shared.values]))
            pattern = self.interface_pattern = analyse(_edges(self.shared, pairs), np.zeros(self.shared, bool))
            self._interface_panels = np.empty(pattern.offsets[-1] * size)
            done, _, _ = factorize(self.block, pattern, Blocks(pairs, values), self._interface_panels)
        return not team.total(not done)

    def solve(self) -> None:
        """Replace the loads in `vector` by displacements. The ranks' loads on the interface add up."""
        forward(self.block, self.pattern, self._panels, self.vector, self._scratch)
        if (pattern := self.interface_pattern) is not None:
            self.team.comm.Allreduce(MPI.IN_PLACE, self._interface)
            self.team.count("interface", self._interface.nbytes)
            started = time.perf_counter()
            _permute(self.block, pattern.positions, self._interface, self._permuted, True)
            forward(self.block, pattern, self._interface_panels, self._permuted, self._scratch)
            backward(self.block, pattern, self._interface_panels, self._permuted, self._scratch)
            _permute(self.block, pattern.positions, self._interface, self._permuted, False)
            self.team.transfer("interface_solve", time.perf_counter() - started)
        backward(self.block, self.pattern, self._panels, self.vector, self._scratch)


@kernel
def _permute(block: Count, positions: Ints, natural: Floats, permuted: Floats, inward: bool) -> None:
    for node in range(len(positions)):
        for k in range(len(block)):
            if inward:
                permuted[positions[node] * len(block) + k] = natural[node * len(block) + k]
            else:
                natural[node * len(block) + k] = permuted[positions[node] * len(block) + k]


@kernel
def _edges(size: int, pairs: Ints) -> Ints:
    """The distinct off-diagonal pairs."""
    seen, edges, total = np.zeros((size, size), np.bool_), np.empty_like(pairs), 0
    for k in range(len(pairs)):
        low, high = min(pairs[k, 0], pairs[k, 1]), max(pairs[k, 0], pairs[k, 1])
        if low != high and not seen[low, high]:
            seen[low, high] = True
            edges[total, 0], edges[total, 1] = low, high
            total += 1
    return edges[:total]
