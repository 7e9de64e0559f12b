"""Kernels that lay out a rank's block rows of B D B', and fill them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dist_truss.linalg.bars import Ends
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.parallel.kernels import Count, kernel, registers


class Rows(NamedTuple):
    """Compressed block rows, with ascending global columns."""

    starts: Ints
    columns: NDArray[np.int32]
    bars: NDArray[np.int32]
    """The bar behind each block: the rank's own come first, then those of other ranks. -1 on the diagonal."""
    inside: int
    """How many blocks lie in the rank's own columns."""


@kernel
def cut_bars(ends: Ends, owned: int, ghosts: Ints) -> tuple[Ints, Ints]:
    """The bars that end at a ghost, by that ghost's rank, and their count for each. `ghosts` counts each rank's."""
    owners, free, at = np.empty(ghosts.sum(), np.int32), np.zeros(len(ghosts) + 1, np.int64), 0
    for rank in range(len(ghosts)):
        owners[at : at + ghosts[rank]] = rank
        at += ghosts[rank]
    counts = np.zeros(len(ghosts), np.int64)
    for bar in range(len(ends) if at else 0):
        far = np.int64(max(ends[bar, 0], ends[bar, 1]))
        if far >= owned:
            counts[owners[far - owned]] += 1
    for rank in range(len(ghosts)):
        free[rank + 1] = free[rank] + counts[rank]
    cut = np.empty(free[-1], np.int64)
    for bar in range(len(ends) if at else 0):
        far = np.int64(max(ends[bar, 0], ends[bar, 1]))
        if far >= owned:
            cut[free[owners[far - owned]]] = bar
            free[owners[far - owned]] += 1
    return cut, counts


@kernel
def block_rows(ends: Ends, numbers: Ints, guests: Ints, start: int, owned: int, nodes: int) -> Rows:
    """For the rank's bars and the `guests`, which are other ranks' by their global ends.

    Two counting sorts, by column and then by row, leave each row's columns ascending.
    """
    u, total = np.uint64, len(ends) + len(guests)
    by_column, starts = np.zeros(nodes + 2, np.int32), np.zeros(owned + 2, np.int64)
    entries = np.empty((0, 2), np.int32)
    for listing in range(2):
        for bar in range(-owned, total):
            if bar < 0:
                i = j = start + owned + bar
            elif bar < len(ends):
                i, j = numbers[ends[bar, 0]], numbers[ends[bar, 1]]
            else:
                i, j = guests[bar - len(ends), 0], guests[bar - len(ends), 1]
            for _ in range(1 if bar < 0 else 2):
                if start <= i < start + owned:
                    if listing:
                        at = u(by_column[u(j + 1)])
                        entries[at, 0], entries[at, 1] = i - start, max(bar, -1)
                    else:
                        starts[u(i - start + 2)] += 1
                    by_column[u(j + 2 - listing)] += 1
                i, j = j, i
        if not listing:
            for column in range(nodes):
                by_column[column + 2] += by_column[column + 1]
            entries = np.empty((by_column[-1], 2), np.int32)
    for row in range(owned):
        starts[row + 2] += starts[row + 1]
    columns, bars = np.empty(len(entries), np.int32), np.empty(len(entries), np.int32)
    for column in range(nodes):
        for k in range(by_column[column], by_column[column + 1]):
            row = u(entries[u(k), 0] + 1)
            columns[u(starts[row])], bars[u(starts[row])] = column, entries[u(k), 1]
            starts[row] += 1
    return Rows(starts[: owned + 1], columns, bars, np.int64(by_column[start + owned] - by_column[start]))


@kernel
def fill(
    axes: Count,
    cases: Count,
    rows: Rows,
    nodes: Floats,
    fixed: Flags,
    start: int,
    own: Floats,
    guests: Floats,
    spring: float,
    inside: Floats,
    outside: Floats,
) -> None:
    """Each bar's blocks -D (x) c c', and their negated sum on the diagonal. A supported component gets a unit row.

    A bar's row of `own` or `guests` is that of `pack_stiffness`, followed under self-weight by that of `pack_coupling`.
    """
    n, m, u = len(axes), len(cases), np.uint64
    b, width, (starts, columns, bars, _) = n * m, 1 if m == 1 else 2 * m, rows
    stop, weighted = start + len(starts) - 1, own.shape[1] > width
    dx, diagonal, block = registers(axes), np.empty(b * b), np.empty(b * b)
    near = far = centre = 0
    for i in range(start, stop):
        diagonal[:], held = 0, False
        for r in range(n):
            held |= fixed[i, r]
        for k in range(starts[i - start], starts[i - start + 1]):
            j, bar = u(columns[u(k)]), np.int64(bars[u(k)])
            if bar < 0:
                centre, near = near, near + b * b
                continue
            terms, bar = (own, u(bar)) if bar < len(own) else (guests, u(bar - len(own)))
            square, masked = 0.0, held
            for r in range(n):
                dx[r] = nodes[j, r] - nodes[i, r]
                square, masked = square + dx[r] ** 2, masked | fixed[j, r]
            for p in range(m):
                for q in range(m):
                    d = terms[bar, p] if p == q else 0.0
                    if m > 1:
                        d += terms[bar, m + p] * terms[bar, m + q]
                    d /= square
                    for c in range(n):
                        for r in range(n):
                            at = (q * n + c) * b + p * n + r
                            block[at] = -d * dx[r] * dx[c]
                            diagonal[at] += d * dx[r] * dx[c]
            for p in range(m if weighted else 0):
                for r in range(n):
                    along = terms[bar, width + p] * dx[r] / np.sqrt(square)
                    half = terms[bar, width + m] / 2 if r == n - 1 else 0.0
                    for up in range(n - 1, b, n):
                        block[up * b + p * n + r] += half - along
                        block[(p * n + r) * b + up] += half + along
                        diagonal[up * b + p * n + r] += half - along
                        diagonal[(p * n + r) * b + up] += half - along
            for at in range(b * b if masked else 0):
                block[at] *= not (fixed[i, at % n] or fixed[j, at // b % n])
            if start <= np.int64(j) < stop:
                for at in range(b * b):
                    inside[u(near + at)] = block[at]
                near += b * b
            else:
                for at in range(b * b):
                    outside[u(far + at)] = block[at]
                far += b * b
        for c in range(b):
            for r in range(b):
                free = not (fixed[i, r % n] or fixed[i, c % n])
                inside[centre + c * b + r] = diagonal[c * b + r] + spring * (r == c) if free else 1.0 * (r == c)
