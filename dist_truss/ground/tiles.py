"""Kernels that score the pairs of two tiles, or prove that none of them matters.

A pair's score is the sum over cases of max(tension * e, -compression * e), with e = (du . dx) / |dx|^2 its strain.
Arrays are padded to whole tiles and laid out with the tile's nodes last, so that one node meets a tile in a few
vector instructions.
"""

from typing import NamedTuple

import numpy as np

from dist_truss.model.arrays import Floats, Ints
from dist_truss.parallel.kernels import Count, kernel, registers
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
    lane_scores, lane_floors = np.empty(TILE), np.empty(TILE)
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
                floor = floors[starts[a] + i]
                hits = 0
                for j in range(points.shape[2]):
                    square = work = 0.0
                    for k in range(len(axes)):
                        square += (points[b, k, j] - points[a, k, i]) ** 2
                    for case in range(len(cases)):
                        stretch = 0.0
                        for k in range(len(axes)):
                            moved = values[b, case, k, j] - values[a, case, k, i]
                            stretch += moved * (points[b, k, j] - points[a, k, i])
                        work += tension * stretch if stretch > 0 else -compression * stretch
                    hit = (work > min(floor, lane_floors[j]) * square) & (square <= reach * reach)
                    lane_scores[j] = work if hit else -1.0
                    hits += hit
                if hits == 0:
                    continue
                for j in range(i + 1 if a == b else 0, lanes):
                    if lane_scores[j] >= 0:
                        square = 0.0
                        for k in range(len(axes)):
                            square += (points[b, k, j] - points[a, k, i]) ** 2
                        ends[found, 0] = min(starts[a] + i, starts[b] + j)
                        ends[found, 1] = max(starts[a] + i, starts[b] + j)
                        scores[found] = lane_scores[j] / square
                        found += 1
        cursor[0], cursor[1] = a + 1, 0
    return found
