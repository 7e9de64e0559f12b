"""The splitting preconditioner: strong bars whole, weak bars by their node blocks and a coarse space.

With Ks and Kw the matrices of the strong and the weak bars, W the node blocks of Kw and Z the coarse space, it solves

    [ Ks + W    -W Z             ] [ u ]   [ r ]
    [ -Z'W      Z'W Z + Z'Kw Z   ] [ c ] = [ 0 ]

which puts (W^-1 + Z (Z'Kw Z)^-1 Z')^-1 in the place of Kw. So the coarse space still serves where strong bars run
through it. With no strong bars and no coarse space this is the paper's simple preconditioner. With all bars
strong it is a direct solver.

Nodes that neither a strong bar nor a support touches are loose, and each is solved alone. The others are the core.
The coupling by self-weight is kept for the strong bars only.
"""

import numpy as np

from dist_truss.linalg import splitting_kernels as kernels
from dist_truss.linalg.bars import Bars, Halo
from dist_truss.linalg.cholesky import Blocks
from dist_truss.linalg.coarse import Coarse
from dist_truss.linalg.substructure import Substructure
from dist_truss.linalg.weight import Coupling, coupling_blocks
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.parallel.kernels import count


class Splitting:
    """The preconditioner for one choice of strong bars. Making one finds its pattern; `factorize` does the rest."""

    def __init__(self, bars: Bars, coarse: Coarse, strong: Flags) -> None:
        self.bars, self.coarse, self.strong = bars, coarse, strong
        self._block = count(bars.block)
        team, start, owned = bars.team, bars.start, bars.owned
        chosen = np.flatnonzero(strong)
        ends = bars.ends[chosen].astype(np.int64)
        is_cut = np.maximum(ends[:, 0], ends[:, 1]) >= owned
        self._inside, self._cut = chosen[~is_cut], chosen[is_cut]
        cut_ends = team.concatenate(bars.numbers[ends[is_cut]])
        interface = _cover(cut_ends, len(bars.all_free))

        # A cut bar goes to the owner of its inner end, or of its first end if both are on the interface.
        shared = np.zeros(len(bars.all_free), bool)
        shared[interface] = True
        anchor = np.where(shared[cut_ends[:, 0]] & ~shared[cut_ends[:, 1]], cut_ends[:, 1], cut_ends[:, 0])
        self._adopted = np.flatnonzero((anchor >= start) & (anchor < start + owned))
        self._ends = np.concatenate([ends[~is_cut] + start, cut_ends[self._adopted]])

        touched = shared.copy()
        touched[self._ends] = True
        self._in_core = touched[start : start + owned] | bars.supported
        self._core, self._loose = np.flatnonzero(self._in_core), np.flatnonzero(~self._in_core)
        inner = self._core[~shared[self._core + start]]
        numbers = np.empty(len(shared), np.int64)
        numbers[np.concatenate([inner + start, interface])] = np.arange(len(inner) + len(interface))
        core_numbers = numbers[self._core + start]

        self._first_corner = len(inner) + len(interface)
        self._sprung, self._corner = np.nonzero(coarse.weights[self._core] > 0)
        springs = [
            core_numbers[self._sprung],
            coarse.corners[self._core[self._sprung], self._corner] + self._first_corner,
        ]
        self._pairs = np.concatenate(
            [np.column_stack([core_numbers] * 2), numbers[self._ends], np.column_stack(springs)]
        )
        self._has_inner = np.minimum(self._pairs[:, 0], self._pairs[:, 1]) < len(inner)
        edges = self._pairs[len(core_numbers) :].compress(self._has_inner[len(core_numbers) :], axis=0)
        ignored = int(np.count_nonzero(springs[0] < len(inner)))
        self.factor = Substructure(team, bars.block, len(inner), len(interface) + coarse.size, edges, ignored)
        self._nodes = self._core, self.factor.pattern.positions[core_numbers], self._loose, coarse.restrict(self._loose)

    def factorize(self, stiffness: Floats, sums: Halo, shift: float, coupling: Coupling | None = None) -> bool:
        """Assemble and factorize, with `shift` times its trace added to each node block. `sums` is scratch."""
        bars, b = self.bars, self.bars.block
        elements = bars.directions, stiffness
        kernels.node_blocks(*bars.shape, bars.ends, *elements, self.strong, sums.rows)
        inside, cut = (kernels.bar_blocks(*bars.shape, *elements, chosen) for chosen in (self._inside, self._cut))
        if coupling is not None:
            for chosen, blocks in ((self._inside, inside), (self._cut, cut)):
                extra = coupling_blocks(bars.directions[chosen], coupling.bars[chosen])
                blocks -= extra[:, 0, 1]
                own_blocks = extra[:, [0, 1], [0, 1]].reshape(len(chosen), 2, b * b)
                np.add.at(sums.rows[:, b * b :], bars.ends[chosen], own_blocks)
            sums.owned[:, : b * b : b + 1] += coupling.spring
        sums.collect()
        weak, strong = sums.owned[:, : b * b], sums.owned[:, b * b :]
        diagonal = (weak + strong).reshape(-1, b, b)
        kernels.regularize(diagonal, bars.free, shift)
        self._loose_factors = diagonal[self._loose]
        kernels.invert_factors(self._block, self._loose_factors)

        links = np.concatenate([inside, bars.team.concatenate(cut)[self._adopted]])
        links *= -bars.all_free[self._ends[:, 0], :, None] * bars.all_free[self._ends[:, 1], None, :]
        sprung = self._core[self._sprung]
        springs = weak[sprung].reshape(-1, b, b)
        springs *= -(self.coarse.weights[sprung, self._corner, None] * bars.free[sprung])[:, :, None]
        values = np.concatenate([diagonal[self._core], links, springs])

        own = Blocks(self._pairs.compress(self._has_inner, axis=0), values.compress(self._has_inner, axis=0))
        shared = [
            Blocks(self._pairs[~self._has_inner], values[~self._has_inner]),
            self._coarse_matrix(stiffness, weak, shift),
        ]
        pairs, values = (np.concatenate(parts) for parts in zip(*shared, strict=True))
        return self.factor.factorize(own, Blocks(pairs - self.factor.inner, values))

    def _coarse_matrix(self, stiffness: Floats, weak: Floats, shift: float) -> Blocks:
        """The lower right block, less what the loose nodes take from it. Rank 0 alone returns it."""
        bars, size, b = self.bars, self.coarse.size, self.bars.block
        if size:
            with bars.team.phase("coarse"):
                weak_bars = bars.ends, bars.directions, stiffness, self.strong
                own = kernels.coarse_blocks(bars.shape[0], bars.shape[1], *weak_bars, self.coarse, weak, self._in_core)
                halves = bars.team.sum(own)
        if not size or bars.team.rank:
            return Blocks(np.empty((0, 2), np.int64), np.empty((0, b, b)))
        pairs, values = kernels.fold(halves)
        values = values.reshape(-1, b, b)
        kernels.regularize(values[:size], np.ones((size, b)), max(shift, 1e-9))
        return Blocks(pairs + self._first_corner, values)

    def apply(self, residual: Floats, result: Floats) -> None:
        """Fill `result` with u for r = `residual`. Both are flat."""
        kernels.gather_loads(self._block, *self._nodes, residual, self.factor.vector)
        self.factor.solve()
        kernels.scatter_displacements(
            self._block, *self._nodes, self._loose_factors, residual, self.factor.vector, result
        )


def _cover(ends: Ints, nodes: int) -> Ints:
    """Few nodes that hold an end of each bar: of each, the end where more of them meet."""
    degrees = np.bincount(ends.reshape(-1), minlength=nodes)
    return np.unique(np.where(degrees[ends[:, 0]] >= degrees[ends[:, 1]], ends[:, 0], ends[:, 1]))
