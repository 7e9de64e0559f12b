"""Kernels that score the pairs of two tiles, or prove that none of them matters.

A pair's score is the sum over cases of max(tension * e, -compression * e), with e = (du . dx) / |dx|^2 its strain.
Arrays are padded to whole tiles and laid out with the tile's nodes last, so that one node meets a tile in a few
vector instructions.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe.numbers import trailing_zeros

from dist_truss.model.arrays import Floats, Ints
from dist_truss.parallel.kernels import Count, intrinsic, kernel, registers
from dist_truss.parallel.partition import TILE

ROUNDING = 1e-9
"""Relative room in a tile's bound for the rounding of its own arithmetic."""


class Tiles(NamedTuple):
    """Where the tiles are."""

    starts: Ints
    points: Floats  # (tiles, axes, TILE)
    centres: Floats  # (tiles, axes)
    extents: Floats  # (tiles, axes): half the sides of the bounding box


class Field(NamedTuple):
    """Displacements by tile, and a linear model of them: u = mean + gradient (x - centre) + r, with |r| <= misfit."""

    values: Floats  # (tiles, cases, axes, TILE)
    means: Floats  # (tiles, cases, axes)
    gradients: Floats  # (tiles, cases, axes, axes)
    misfits: Floats  # (tiles, cases, axes)


@kernel
def score_bound(
    axes: Count, cases: Count, tiles: Tiles, field: Field, a: int, b: int, tension: float, compression: float
) -> float:
    """An upper bound on the score of every pair between tiles a and b, or 1e300 where they touch.

    With X and U the differences of the centres and of the means, e0 = U.X / X.X, and p, q the offsets of the two
    nodes from their centres, du - e0 dx = W + (Gb - e0) q - (Ga - e0) p + r, where W = U - e0 X is normal to X.
    So (e - e0) |dx|^2 is linear in p and q, plus a remainder, and both are bounded over the two boxes.
    """
    x, w = registers(axes), registers(axes)
    nearest = square = 0.0
    for k in range(len(axes)):
        x[k] = tiles.centres[b, k] - tiles.centres[a, k]
        square += x[k] ** 2
        nearest += max(abs(x[k]) - tiles.extents[a, k] - tiles.extents[b, k], 0.0) ** 2
    if nearest <= 1e-6 * square:
        return 1e300
    bound = 0.0
    for case in range(len(cases)):
        strain = 0.0
        for k in range(len(axes)):
            w[k] = field.means[b, case, k] - field.means[a, case, k]
            strain += w[k] * x[k] / square
        spread = 0.0
        for k in range(len(axes)):
            slope_a = slope_b = w[k] - 2 * strain * x[k]
            misfit = field.misfits[a, case, k] + field.misfits[b, case, k]
            drift = misfit
            for m in range(len(axes)):
                slope_a += field.gradients[a, case, m, k] * x[m]
                slope_b += field.gradients[b, case, m, k] * x[m]
                shift = strain if m == k else 0.0
                drift += abs(field.gradients[a, case, k, m] - shift) * tiles.extents[a, m]
                drift += abs(field.gradients[b, case, k, m] - shift) * tiles.extents[b, m]
            spread += abs(slope_a) * tiles.extents[a, k] + abs(slope_b) * tiles.extents[b, k]
            spread += misfit * abs(x[k]) + drift * (tiles.extents[a, k] + tiles.extents[b, k])
        spread /= nearest
        bound += max(tension * (strain + spread), compression * (spread - strain))
    return bound * (1 + ROUNDING) + ROUNDING


@intrinsic
def score_row(_context: Any, axes: Any, cases: Any, arrays: Any, place: Any, limits: Any) -> Any:
    """Node i of tile a against all of tile b: a bit for each pair in reach that scores above either node's floor.

    `arrays` is (points, values, b's floors, out), `place` is (a, i, b), and `limits` is (tension, compression,
    i's floor, reach^2). Each score is out[0] / out[1]. It is written as whole-tile vector operations, which the
    compiler maps to the widest registers there are: left to vectorize so short a loop, it is three times slower.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector, index, fast = ir.VectorType(ir.DoubleType(), TILE), ir.IntType(64), ("fast",)
        unpacked = zip(arrays, cgutils.unpack_tuple(builder, arguments[2]), strict=True)
        points, values, floors, out = (context.make_array(kind)(context, builder, v).data for kind, v in unpacked)
        a, i, b = cgutils.unpack_tuple(builder, arguments[3])

        def splat(value: Any) -> Any:
            single = builder.insert_element(vector(ir.Undefined), value, index(0))
            return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), TILE)(None))

        def row(data: Any, number: Any) -> Any:
            return builder.bitcast(builder.gep(data, [builder.mul(number, index(TILE))]), vector.as_pointer())

        def difference(data: Any, rows: int, k: int) -> Any:
            near, far = (builder.add(builder.mul(tile, index(rows)), index(k)) for tile in (a, b))
            own = builder.load(builder.gep(data, [builder.add(builder.mul(near, index(TILE)), i)]))
            return builder.fsub(builder.load(row(data, far), align=8), splat(own), flags=fast)

        def add(terms: Any) -> Any:
            return reduce(lambda x, y: builder.fadd(x, y, flags=fast), terms)

        def pick(order: str, x: Any, y: Any) -> Any:
            return builder.select(builder.fcmp_ordered(order, x, y, flags=fast), x, y)

        def times(x: Any, y: Any) -> Any:
            return builder.fmul(x, y, flags=fast)

        n, m = len(axes), len(cases)
        tension, compression, floor, reach = map(splat, cgutils.unpack_tuple(builder, arguments[4]))
        dx = [difference(points, n, k) for k in range(n)]
        square = add(times(d, d) for d in dx)
        stretches = (add(times(difference(values, m * n, c * n + k), dx[k]) for k in range(n)) for c in range(m))
        work = add(pick(">", times(tension, e), times(builder.fneg(compression), e)) for e in stretches)
        builder.store(work, row(out, index(0)), align=8)
        builder.store(square, row(out, index(1)), align=8)
        floor = pick("<", floor, builder.load(row(floors, index(0)), align=8))
        hits = builder.and_(
            builder.fcmp_ordered(">", work, times(floor, square)), builder.fcmp_ordered("<=", square, reach)
        )
        return builder.zext(builder.bitcast(hits, ir.IntType(TILE)), index)

    return types.int64(axes, cases, arrays, place, limits), generate


@kernel
def collect_hits(
    axes: Count,
    cases: Count,
    tiles: Tiles,
    field: Field,
    tension: float,
    compression: float,
    floors: Floats,
    reach: float,
    cursor: Ints,
    ends: Ints,
    scores: Floats,
) -> int:
    """List the pairs no longer than `reach` that score above the floor of either node, until `scores` is full.

    `cursor` holds the row of tiles to go on from, the step within it, the row to stop at, and the counts of pairs
    scored and skipped. Row a has the tiles b >= a with a + b even, and b < a with a + b odd.
    """
    starts, points, values = tiles.starts, tiles.points, field.values
    total = len(starts) - 1
    lane_scores, lane_floors = np.empty((2, TILE)), np.empty(TILE)
    lowest = np.empty(total)
    for b in range(total):
        lowest[b] = floors[starts[b] : starts[b + 1]].min()
    found = 0
    while cursor[0] < cursor[2]:
        a = cursor[0]
        for step in range(cursor[1], total):
            b = (a + step) % total
            if ((a + b) % 2 == 0) != (b >= a):
                continue
            if found + TILE * TILE > len(scores):
                cursor[1] = step
                return found
            rows, lanes = starts[a + 1] - starts[a], starts[b + 1] - starts[b]
            pairs = rows * lanes if a != b else rows * (rows - 1) // 2
            apart = 0.0
            for k in range(len(axes)):
                clear = abs(tiles.centres[b, k] - tiles.centres[a, k]) - tiles.extents[a, k] - tiles.extents[b, k]
                apart += max(clear, 0.0) ** 2
            floor = min(lowest[a], lowest[b])
            if apart > reach * reach or score_bound(axes, cases, tiles, field, a, b, tension, compression) <= floor:
                cursor[4] += pairs
                continue
            cursor[3] += pairs
            for j in range(TILE):
                lane_floors[j] = floors[starts[b] + min(j, lanes - 1)]
            for i in range(rows):
                limits = tension, compression, floors[starts[a] + i], reach * reach
                hits = score_row(axes, cases, (points, values, lane_floors, lane_scores), (a, i, b), limits)
                hits &= ((1 << lanes) - 1) & (-(2 << i) if a == b else -1)
                while hits:
                    j = trailing_zeros(hits)  # type: ignore[call-arg]
                    hits &= hits - 1
                    ends[found, 0] = min(starts[a] + i, starts[b] + j)
                    ends[found, 1] = max(starts[a] + i, starts[b] + j)
                    scores[found] = lane_scores[0, j] / lane_scores[1, j]
                    found += 1
        cursor[0], cursor[1] = a + 1, 0
    return found
