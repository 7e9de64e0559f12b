"""Shapes for the tests, and exact answers for solids made of cubes."""

import itertools
import math

import numpy as np

from dist_truss.geometry.candidates import Candidates, count_masked
from dist_truss.geometry.region import Region
from dist_truss.geometry.shapes import checked_shape
from dist_truss.model.problem import Domain
from dist_truss.model.shapes import Mesh
from dist_truss.parallel.partition import TILE, partition_nodes


def lattice(*counts):
    return np.indices(counts).reshape(len(counts), -1).T


def region_of(outline, *voids, extent=1.0):
    return Region(outline and checked_shape(outline), [checked_shape(void) for void in voids], extent)


def domain_of(nodes, outline=None, voids=(), **limits):
    outline, voids = outline and checked_shape(outline), tuple(map(checked_shape, voids))
    return Domain(np.asarray(nodes, dtype=float), outline=outline, voids=voids, **limits)


def soup(triangles):
    """A mesh as STL has it, with three vertices of its own for each face."""
    vertices = np.reshape(triangles, (-1, 3))
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def cube_triangles(cells, rng=None):
    """The surface of the filled unit cells, turned any way, with random diagonals if there is a generator."""
    padded, triangles = np.pad(cells, 1), []
    for axis in range(3):
        u, v = np.delete(np.eye(3), axis, axis=0)
        for corner in np.argwhere(padded != np.roll(padded, 1, axis)) - 1:
            quad = np.roll([corner, corner + u, corner + u + v, corner + v], rng.integers(2) if rng else 0, axis=0)
            triangles += [quad[[0, 1, 2]], quad[[0, 2, 3]]]
    return np.array(triangles)


def box_triangles(low, high, rng=None):
    return low + cube_triangles(np.ones((1, 1, 1), dtype=bool), rng) * np.subtract(high, low)


def torus(around, across, thickness=0.4):
    u, v = (2 * np.pi * lattice(around, across) / [around, across]).T
    ring = 1 + thickness * np.cos(v)
    number = np.arange(around * across).reshape(around, across)
    quads = np.stack([np.roll(number, shift, (0, 1)).ravel() for shift in ((0, 0), (1, 0), (1, 1), (0, 1))], axis=1)
    vertices = np.column_stack([ring * np.cos(u), ring * np.sin(u), thickness * np.sin(v)])
    return Mesh(vertices, quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3))


def volume_of(mesh):
    return np.linalg.det((mesh.vertices - mesh.vertices[0])[mesh.faces]).sum() / 6


def in_cells(cells, numerators, denominator):
    """Whether each point, given as a fraction, is in the closure of a filled cell."""
    padded, found = np.pad(cells, 1), False
    above, below = numerators // denominator + 1, (numerators - 1) // denominator + 1
    for sides in itertools.product((above, below), repeat=cells.ndim):
        found = found | padded[tuple(side[..., axis] for axis, side in enumerate(sides))]
    return found


def cell_sight(cells):
    """The nodes at half steps, and which pairs of them see each other, in whole numbers.

    A segment changes cell only at multiples of 1 / steps along it, so the middles of those pieces decide."""
    nodes = lattice(*(2 * np.array(cells.shape) + 1))
    steps = math.lcm(*range(1, 2 * max(cells.shape) + 1))
    inside = in_cells(cells, nodes, 2)
    first, second = np.nonzero(np.triu(np.outer(inside, inside), 1))
    for k in range(1, 2 * steps, 2):
        keep = in_cells(cells, (2 * steps - k) * nodes[first] + k * nodes[second], 4 * steps)
        first, second = first[keep], second[keep]
    seen = np.zeros((len(nodes), len(nodes)), dtype=bool)
    seen[first, second] = seen[second, first] = True
    return nodes / 2, inside, seen


def sight_of(domain, ranks=1, rows_at_a_time=3):
    """The matrix of candidates in the user's numbering, on which the masks and `allows` must agree."""
    partition, count = partition_nodes(domain.nodes, ranks), len(domain.nodes)
    candidates, starts = Candidates(domain, partition.order), partition.tile_starts
    allowed = candidates.allows(*lattice(count, count).T).reshape(count, count)
    masked, total, tiles = np.zeros((count, count), dtype=int), 0, range(len(starts) - 1)
    for row in tiles[::rows_at_a_time]:
        rows = tiles[row : row + rows_at_a_time]
        masks = candidates.masks(starts, rows)
        total += count_masked(starts, rows, masks)
        for a, b, kind in zip(np.repeat(rows, np.diff(masks.starts)), masks.partners, masks.kinds, strict=True):
            bits = masks.masks[kind, :, None].astype(np.int64) >> np.arange(TILE) & 1
            bits = bits[: starts[a + 1] - starts[a], : starts[b + 1] - starts[b]]
            wanted = np.triu(np.ones_like(bits), 1) if a == b else np.ones_like(bits)
            assert ((a + b) % 2 == 0) == (b >= a)
            assert (bits & wanted).any()
            assert (kind == 0) == (bits >= wanted).all()
            masked[starts[a] : starts[a + 1], starts[b] : starts[b + 1]] += bits & wanted
    np.testing.assert_array_equal(masked + masked.T, allowed)
    assert 2 * total == allowed.sum()
    back = np.argsort(partition.order)
    return allowed[np.ix_(back, back)]
