"""A multifrontal Cholesky factorization of node blocks, which may stop short and leave a Schur complement.

    [ A11  A21' ]   [ L11    ] [ I     ] [ L11'  L21' ]
    [ A21  0    ] = [ L21  I ] [     S ] [       I    ]

Panels and update matrices are stored by columns, and only their lower triangles count.
"""

from typing import Any, NamedTuple

import llvmlite.binding
import numpy as np
from numba.core import types
from numba.extending import get_cython_function_address

from dist_truss.linalg.symbolic import Pattern
from dist_truss.model.arrays import Floats, Ints
from dist_truss.parallel.kernels import Count, kernel, registers

SMALL_FRONT = 3000
"""Multiplications below which plain loops beat three calls of BLAS."""


class Blocks(NamedTuple):
    """A symmetric matrix as a sum of blocks. Each off-diagonal one is listed on one side only."""

    pairs: Ints  # (blocks, 2): row node, column node
    values: Floats  # (blocks, size, size)


def _blas(module: str, name: str, arguments: int) -> Any:
    """A routine of SciPy's BLAS under a symbol of our own. Unlike an address, a symbol may be cached."""
    address = get_cython_function_address(f"scipy.linalg.{module}", name)
    llvmlite.binding.add_symbol(f"dist_truss_{name}", address)
    return types.ExternalFunction(f"dist_truss_{name}", types.void(*[types.uintp] * arguments))


_potrf, _trsm, _syrk = (
    _blas("cython_lapack", "dpotrf", 5),
    _blas("cython_blas", "dtrsm", 11),
    _blas("cython_blas", "dsyrk", 10),
)


@kernel
def _eliminate_large(panel: Floats, update: Floats, width: int, height: int) -> bool:
    letters, numbers, signs = np.empty(4, np.uint8), np.zeros(4, np.int32), np.empty(2)
    letters[0], letters[1], letters[2], letters[3] = ord("L"), ord("R"), ord("T"), ord("N")
    numbers[0], numbers[1], numbers[2], signs[0], signs[1] = width, height, height - width, 1.0, -1.0
    lower, right, turned, plain = (
        letters.ctypes.data,
        letters[1:].ctypes.data,
        letters[2:].ctypes.data,
        letters[3:].ctypes.data,
    )
    w, h, r = numbers.ctypes.data, numbers[1:].ctypes.data, numbers[2:].ctypes.data
    top, below, one = panel.ctypes.data, panel[width:].ctypes.data, signs.ctypes.data
    _potrf(lower, w, top, h, numbers[3:].ctypes.data)
    if height > width:
        _trsm(right, lower, turned, plain, r, w, one, top, h, below, h)
        _syrk(lower, plain, r, w, signs[1:].ctypes.data, below, h, one, update.ctypes.data, r)
    for c in range(width):
        panel[c * height + c] = 1 / panel[c * height + c]
    # Reading all three here keeps them alive while BLAS holds their addresses.
    return numbers[3] == 0 and letters[0] > 0 and signs[0] > 0


@kernel
def factorize(block: Count, pattern: Pattern, matrix: Blocks, panels: Floats) -> tuple[bool, Ints, Floats]:
    """Fill `panels` with L, its diagonal inverted. Returns success, and S's blocks over the kept nodes, from 0.

    `matrix` must have no block between two kept nodes. An update matrix waits for its parent on one of two stacks,
    chosen by depth, so that it is never copied.
    """
    b = len(block)
    positions, columns, row_starts, rows, offsets, parents = pattern
    total, inner = len(parents), columns[-1]
    kept = len(positions) - inner

    # Link the blocks of each column and the children of each supernode, and lay out the stacks.
    table = np.zeros((5, len(positions) + 1), np.int64)
    first_block, first_child, sibling, side, place = table[0], table[1], table[2], table[3], table[4]
    next_block, local = np.empty(len(matrix.pairs), np.int64), np.empty(len(positions), np.int64)
    for k in range(len(matrix.pairs)):
        column = min(positions[matrix.pairs[k, 0]], positions[matrix.pairs[k, 1]])
        next_block[k], first_block[column] = first_block[column], k + 1
    for s in range(total - 1, -1, -1):
        if parents[s] >= 0:
            side[s] = 1 - side[parents[s]]
            sibling[s], first_child[parents[s]] = first_child[parents[s]], s + 1
    tops, peak, cliques = np.zeros(2, np.int64), 0, 0
    for s in range(total):
        below = row_starts[s + 1] - row_starts[s] - columns[s + 1] + columns[s]
        place[s] = tops[side[s]]
        peak = max(peak, place[s] + (below * b) ** 2)
        if first_child[s]:
            tops[1 - side[s]] = place[first_child[s] - 1]
        if parents[s] >= 0:
            tops[side[s]] += (below * b) ** 2
        else:
            cliques += below * (below + 1) // 2
    stack = np.empty(2 * peak)
    cliques = min(cliques, kept * (kept + 1) // 2)
    slots, pairs, schur = np.zeros((kept, kept), np.int32), np.empty((cliques, 2), np.int64), np.zeros((cliques, b, b))
    used, targets = 0, np.empty(len(positions), np.uint64)

    u = np.uint64
    for s in range(total):
        nodes, span = columns[s + 1] - columns[s], row_starts[s + 1] - row_starts[s]
        width, height = nodes * b, span * b
        rest, panel, update = height - width, offsets[s] * b * b, side[s] * peak + place[s]
        for k in range(width * height):
            panels[u(panel + k)] = 0
        for c in range(rest):
            for k in range(c * rest + c // b * b, (c + 1) * rest):
                stack[u(update + k)] = 0
        for k in range(span):
            local[rows[row_starts[s] + k]] = k

        for column in range(nodes):
            k = first_block[columns[s] + column] - 1
            while k >= 0:
                i, j = positions[matrix.pairs[k, 0]], positions[matrix.pairs[k, 1]]
                corner = panel + column * b * height + local[max(i, j)] * b
                for c in range(b):
                    for r in range(b):
                        panels[u(corner + c * height + r)] += (
                            matrix.values[k, r, c] if i > j else matrix.values[k, c, r]
                        )
                k = next_block[k] - 1

        child = first_child[s] - 1
        while child >= 0:
            begin = row_starts[child] + columns[child + 1] - columns[child]
            below, source = row_starts[child + 1] - begin, side[child] * peak + place[child]
            for k in range(below):
                targets[k] = local[rows[begin + k]] * b
            for j in range(below):
                column = np.int64(targets[j])
                for c in range(b):
                    origin = u(source + (j * b + c) * below * b)
                    if column < width:
                        _add_rows(block, stack, origin, panels, u(panel + (column + c) * height), targets, j, below)
                    else:
                        base = u(update + (column + c - width) * rest - width)
                        _add_rows(block, stack, origin, stack, base, targets, j, below)
            child = sibling[child] - 1

        if width * height * height > 2 * SMALL_FRONT:
            if not _eliminate_large(panels[panel:], stack[update:], width, height):
                return False, pairs[:0], schur[:0]
        elif not _eliminate_small(block, panels, panel, stack, update, width, height):
            return False, pairs[:0], schur[:0]

        if parents[s] < 0:
            for j in range(span - nodes):
                for i in range(j, span - nodes):
                    row, column = rows[row_starts[s] + nodes + i] - inner, rows[row_starts[s] + nodes + j] - inner
                    if slots[column, row] == 0:
                        pairs[used, 0], pairs[used, 1] = row, column
                        used += 1
                        slots[column, row] = used
                    slot = slots[column, row] - 1
                    for c in range(b):
                        for r in range(b):
                            low, high = (r, c) if i > j else (max(r, c), min(r, c))
                            schur[slot, r, c] += stack[u(update + (j * b + high) * rest + i * b + low)]
    return True, pairs[:used], schur[:used]


@kernel
def _add_rows(
    block: Count, source: Floats, origin: Any, target: Floats, base: Any, places: Any, first: int, last: int
) -> None:
    """Add part of a column of a child's update to a column of its parent's front."""
    part = registers(block)
    for i in range(first, last):
        at = base + places[np.uint64(i)]
        for r in range(len(block)):
            part[r] = source[origin + np.uint64(i * len(block) + r)]
        for r in range(len(block)):
            target[at + np.uint64(r)] += part[r]


@kernel
def _eliminate_small(
    block: Count, panels: Floats, panel: int, stack: Floats, update: int, width: int, height: int
) -> bool:
    b, u, rest = len(block), np.uint64, height - width
    weights = registers(block)
    for c in range(width):
        column = panel + c * height
        for earlier in range(c):
            weight = panels[u(panel + earlier * height + c)]
            for r in range(c, height):
                panels[u(column + r)] -= weight * panels[u(panel + earlier * height + r)]
        if not panels[u(column + c)] > 0:
            return False
        scale = panels[u(column + c)] = 1 / np.sqrt(panels[u(column + c)])
        for r in range(c + 1, height):
            panels[u(column + r)] *= scale
    for start in range(panel + width, panel + width * height, b * height):
        for c in range(rest):
            for k in range(b):
                weights[k] = panels[u(start + k * height + c)]
            for r in range(c, rest):
                total = 0.0
                for k in range(b):
                    total += weights[k] * panels[u(start + k * height + r)]
                stack[u(update + c * rest + r)] -= total
    return True
