"""The relaxed stability problem on a set of bars, as a conic program. It shares no code with the product's.

minimize    sum of (length + joint cost) * area
subject to  B forces = load + weight                              in each case, on the free axes
            -compression * area <= force <= tension * area        in each case
            K(areas) + factor * G(forces) positive semidefinite   in each case whose factor is above 0
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dist_truss.bench.peers.forms import statics
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.model.problem import Problem

Triangle = Callable[[int], tuple[Ints, Ints]]
"""From the order of a symmetric matrix to the rows and columns of the entries that a solver stores, in its order."""


class ConicProgram(NamedTuple):
    """min c'x with b - A x in the cones: zeros, then non-negatives, then matrices. x is the areas, then the forces."""

    costs: Floats
    matrix: sparse.csc_matrix
    sides: Floats
    equations: int
    inequalities: int
    orders: list[int]
    unit: float
    """The volume, in the problem's units, of an objective of 1."""


def conic_program(problem: Problem, bars: Ints, triangle: Triangle, emphasis: float = 1.0) -> ConicProgram:
    """Forces, stresses and the shortest bar are of order one. `emphasis` multiplies the matrix inequalities."""
    lengths, equilibrium, loads = statics(problem, bars)
    material, cases, each = problem.material, len(loads), sparse.identity(len(bars))
    assert material.young is not None
    length, force = lengths.min(), np.abs(loads).max() or 1.0
    stress = min(material.tension, material.compression)

    weights = _weights(problem, bars, lengths) / stress
    balance = [sparse.vstack([weights] * cases), sparse.block_diag([equilibrium] * cases)]
    limits = np.tile([material.tension, material.compression], cases)[:, None] / stress
    blocks = [balance, [sparse.kron(-limits, each), sparse.kron(np.kron(np.eye(cases), [[1.0], [-1.0]]), each)]]

    moving = moving_axes(problem)
    elastic, geometric = (part * length * emphasis for part in _stiffness(problem, bars, moving, triangle))
    factors = np.diag(problem.stability or np.zeros(cases)) * stress / material.young
    blocks += [[-elastic, -sparse.kron(row[None], geometric)] for row in factors if row.any()]

    matrix = sparse.bmat(blocks, format="csc")
    matrix.eliminate_zeros()
    costs = np.append((lengths + problem.joint_cost) / length, np.zeros(cases * len(bars)))
    sides = np.append(loads / force, np.zeros(matrix.shape[0] - loads.size))
    orders = [int(moving.sum())] * (len(blocks) - 2)
    return ConicProgram(costs, matrix, sides, loads.size, 2 * cases * len(bars), orders, length * force / stress)


def moving_axes(problem: Problem) -> Flags:
    """The free axes of each node, less the first node's along a free translation, which would leave no interior."""
    moving = ~problem.fixed
    moving[0] &= problem.fixed.any(axis=0)
    return moving


def _weights(problem: Problem, bars: Ints, lengths: Floats) -> sparse.csr_matrix:
    """The downward force on each free axis for a unit area of each bar."""
    axes, halves = problem.domain.dimension, np.repeat(problem.material.unit_weight * lengths / 2, 2)
    places = (bars * axes + axes - 1).ravel(), np.repeat(np.arange(len(bars)), 2)
    return sparse.csr_matrix((halves, places), shape=(problem.fixed.size, len(bars)))[~problem.fixed.ravel()]


def _stiffness(problem: Problem, bars: Ints, moving: Flags, triangle: Triangle) -> list[sparse.csr_matrix]:
    """K / young for a unit area and G for a unit force: a column for each bar, and a row for each stored entry."""
    nodes, order = problem.domain.nodes, int(moving.sum())
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)[:, None, None]
    along = spans[:, :, None] * spans[:, None, :] / lengths**2

    # Supported axes get the number `order`, which has no stored entry.
    numbers = np.full(moving.shape, order)
    numbers[moving] = np.arange(order)
    stored, count = np.full((order + 1, order + 1), -1), order * (order + 1) // 2
    stored[triangle(order)] = np.arange(count)
    ends = numbers[bars].reshape(len(bars), -1)
    rows = stored[ends[:, :, None], ends[:, None, :]]
    kept = rows >= 0
    places = rows[kept], np.nonzero(kept)[0]
    # The root of 2 off the diagonal makes the stored entries' inner product that of the matrices.
    scale = np.where(np.eye(ends.shape[1]), 1, np.sqrt(2)) / lengths
    elements = (np.kron([[1, -1], [-1, 1]], block) * scale for block in (along, np.eye(nodes.shape[1]) - along))
    return [sparse.csr_matrix((element[kept], places), shape=(count, len(bars))) for element in elements]
