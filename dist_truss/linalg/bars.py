"""This rank's bars as an operator: from displacements to elongations (B'), and from forces to nodal loads (B)."""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from dist_truss.linalg.weight import Coupling, add_coupled_forces
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.parallel.kernels import Count, count, kernel, registers
from dist_truss.parallel.team import Team

Ends = NDArray[np.uint32]
"""Local node numbers, of shape (bars, 2). They are unsigned so that kernels need no test for a negative index."""


class Halo:
    """Moves rows of `width` doubles between their owners and the ranks that see them as ghosts."""

    def __init__(self, team: Team, owned: int, ghosts: Ints, width: int) -> None:
        self.team = team
        self.rows = np.zeros((owned + len(ghosts), width))
        """The owned rows, then the ghosts."""
        self.owned = self.rows[:owned]
        self._nbytes = self.rows[owned:].nbytes
        if team.size > 1:
            self._owned = PETSc.Vec().createWithArray(self.owned.reshape(-1), (self.owned.size, None), comm=team.comm)
            self._ghosts = PETSc.Vec().createWithArray(self.rows[owned:].reshape(-1), comm=PETSc.COMM_SELF)
            wanted = PETSc.IS().createBlock(width, ghosts.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
            self._scatter = PETSc.Scatter().create(self._owned, wanted, self._ghosts, None)
            wanted.destroy()

    def spread(self) -> None:
        """Copy each owned row to its ghosts."""
        if self.team.size > 1:
            self._scatter.scatter(self._owned, self._ghosts)
            self.team.count("halo", self._nbytes)

    def collect(self) -> None:
        """Add each ghost to its owned row."""
        if self.team.size > 1:
            self._scatter.scatter(self._ghosts, self._owned, addv=True, mode=True)
            self.team.count("halo", self._nbytes)

    def destroy(self) -> None:
        if self.team.size > 1:
            for handle in (self._scatter, self._owned, self._ghosts):
                handle.destroy()


class Bars:
    """Bars between the rank's own nodes and their ghosts. A nodal field has the shape (own nodes, cases * axes).

    Supported components stay in every field, as zeros, so that all node blocks have one size.
    """

    def __init__(
        self, team: Team, nodes: Floats, fixed: Flags, owned: slice, first: Ints, second: Ints, cases: int
    ) -> None:
        self.team, self.cases, self.axes = team, cases, nodes.shape[1]
        self.shape = count(self.axes), count(cases)
        self.block = cases * self.axes
        self.start, self.owned = int(owned.start), int(owned.stop - owned.start)
        seen = np.zeros(len(nodes), bool)
        seen[first] = seen[second] = True
        seen[owned] = False
        self.ghosts = np.flatnonzero(seen)
        self.numbers = np.concatenate([np.arange(owned.start, owned.stop), self.ghosts])
        """The global number of each local node."""
        self.all_nodes, self.all_free = nodes, np.tile(~fixed, cases).astype(np.float64)
        self.free, self.supported = self.all_free[self.numbers], fixed[owned].any(axis=1)
        self._held = np.flatnonzero(self.free[: self.owned] == 0)
        local = np.empty(len(nodes), np.uint32)
        local[self.numbers] = np.arange(len(self.numbers))
        self.ends = np.column_stack([local[first], local[second]])
        self.directions, self.lengths = _geometry(nodes[self.numbers], self.ends)
        self._moved, self._pushed = self.halo(self.block), self.halo(self.block)

    def __len__(self) -> int:
        return len(self.ends)

    def halo(self, width: int) -> Halo:
        return Halo(self.team, self.owned, self.ghosts, width)

    def elongations(self, displacements: Floats) -> Floats:
        """B'u, of shape (cases, bars)."""
        result = np.empty((self.cases, len(self)))
        _elongations(*self.shape, self.ends, self.directions, self._spread(displacements), result)
        return result

    def balance(self, forces: Floats) -> Floats:
        """Bq: the loads that these forces, of shape (cases, bars), carry."""
        _balance(*self.shape, self.ends, self.directions, forces, self._pushed.rows)
        return self._collect().copy()

    def rises(self, displacements: Floats) -> Floats:
        """How far each bar's two ends move along the last axis, summed over both and over the cases."""
        heights = self._spread(displacements)[:, self.axes - 1 :: self.axes].sum(axis=1)
        return heights[self.ends[:, 0]] + heights[self.ends[:, 1]]

    def hang(self, weights: Floats) -> Floats:
        """The loads of a weight for each bar that acts on each of its ends, in every case."""
        rows = self._pushed.rows
        rows[:] = 0
        for end in self.ends.T:
            rows[:, self.axes - 1 :: self.axes] -= np.bincount(end, weights, len(rows))[:, None]
        return self._collect().copy()

    def product(self, stiffness: Floats, displacements: Floats, coupling: Coupling | None = None) -> Floats:
        """B D B'u, in a buffer that the next call reuses. D is as `pack_stiffness` and `pack_coupling` give it."""
        moved = self._spread(displacements)
        _product(*self.shape, self.ends, self.directions, stiffness, moved, self._pushed.rows)
        if coupling is not None:
            add_coupled_forces(*self.shape, self.ends, self.directions, coupling.bars, moved, self._pushed.rows)
            self._pushed.owned += coupling.spring * self._moved.owned
        return self._collect()

    def _spread(self, field: Floats) -> Floats:
        self._moved.owned[:] = field.reshape(self.owned, self.block)
        self._moved.spread()
        return self._moved.rows

    def _collect(self) -> Floats:
        self._pushed.collect()
        self._pushed.owned.reshape(-1)[self._held] = 0
        return self._pushed.owned

    def destroy(self) -> None:
        self._moved.destroy()
        self._pushed.destroy()


@kernel
def pack_stiffness(d: Floats, v: Floats, g: Floats) -> Floats:
    """Each bar's D = diag(d) + g v v' over the cases as a row: d then sqrt(g) v, or for one case the single number."""
    cases = len(d)
    packed = np.empty((len(g), 1 if cases == 1 else 2 * cases))
    if cases == 1:
        flat = packed.reshape(-1)
        for bar in range(len(g)):
            flat[bar] = d[0, bar] + g[bar] * v[0, bar] ** 2
        return packed
    for bar in range(len(g)):
        root = np.sqrt(g[bar])
        for case in range(cases):
            packed[bar, case], packed[bar, cases + case] = d[case, bar], root * v[case, bar]
    return packed


@kernel
def _geometry(nodes: Floats, ends: Ends) -> tuple[Floats, Floats]:
    directions, lengths = np.empty((len(ends), nodes.shape[1])), np.empty(len(ends))
    for bar in range(len(ends)):
        square = 0.0
        for k in range(nodes.shape[1]):
            directions[bar, k] = nodes[ends[bar, 1], k] - nodes[ends[bar, 0], k]
            square += directions[bar, k] ** 2
        lengths[bar] = np.sqrt(square)
        for k in range(nodes.shape[1]):
            directions[bar, k] /= lengths[bar]
    return directions, lengths


@kernel
def _elongations(axes: Count, cases: Count, ends: Ends, c: Floats, u: Floats, e: Floats) -> None:
    """e = c . (u_j - u_i) for each case and bar."""
    n = len(axes)
    for bar in range(len(ends)):
        i, j = ends[bar, 0], ends[bar, 1]
        for case in range(len(cases)):
            total = 0.0
            for k in range(n):
                total += c[bar, k] * (u[j, case * n + k] - u[i, case * n + k])
            e[case, bar] = total


@kernel
def _balance(axes: Count, cases: Count, ends: Ends, c: Floats, q: Floats, f: Floats) -> None:
    """f_j gains q c and f_i loses it, for each case and bar."""
    n = len(axes)
    f.reshape(-1)[:] = 0
    for bar in range(len(ends)):
        i, j = ends[bar, 0], ends[bar, 1]
        for case in range(len(cases)):
            for k in range(n):
                push = q[case, bar] * c[bar, k]
                f[i, case * n + k] -= push
                f[j, case * n + k] += push


@kernel
def _product(axes: Count, cases: Count, ends: Ends, cosines: Floats, stiffness: Floats, u: Floats, f: Floats) -> None:
    """`_balance` of D times `_elongations`, in one pass."""
    n, m = len(axes), len(cases)
    width = 1 if m == 1 else 2 * m
    # Flat views give the compiler constant strides.
    pairs, cs, ds, us, fs = ends.reshape(-1), cosines.reshape(-1), stiffness.reshape(-1), u.reshape(-1), f.reshape(-1)
    c, q = registers(axes), registers(cases)
    fs[:] = 0
    for bar in range(len(ends)):
        i, j = np.int64(pairs[2 * bar]) * (n * m), np.int64(pairs[2 * bar + 1]) * (n * m)
        for k in range(n):
            c[k] = cs[bar * n + k]
        coupled = 0.0
        for case in range(m):
            e = 0.0
            for k in range(n):
                e += c[k] * (us[j + case * n + k] - us[i + case * n + k])
            q[case] = ds[bar * width + case] * e
            if m > 1:
                coupled += ds[bar * width + m + case] * e
        if m > 1:
            for case in range(m):
                q[case] += ds[bar * width + m + case] * coupled
        for case in range(m):
            for k in range(n):
                fs[i + case * n + k] -= q[case] * c[k]
                fs[j + case * n + k] += q[case] * c[k]
