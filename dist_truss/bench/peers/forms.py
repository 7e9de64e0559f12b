"""The plastic problem on a set of bars, as a linear program: min c'x with lower <= A x <= upper and x >= 0."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.problem import Problem


class Program(NamedTuple):
    """The rows of equilibrium come first, case by case."""

    costs: Floats
    matrix: sparse.csc_matrix
    lower: Floats
    upper: Floats
    mixing: Floats
    """The combinations of load cases that those rows balance, one in each row."""


def corners(problem: Problem, bars: Ints) -> Program:
    """A column for each way in which a bar can be fully stressed in every case, and no rows for the areas.

    For one case these are the split forces. There are 2^cases of them.
    """
    lengths, equilibrium, loads = statics(problem, bars)
    material, cases = problem.material, len(loads)
    stresses = np.array(list(product((material.tension, -material.compression), repeat=cases))).T
    mixing = np.eye(cases)
    if cases == 2 and material.tension == material.compression:
        # In the sum and the difference of two cases each column has entries in one only, which halves the matrix.
        mixing = np.array([[0.5, 0.5], [0.5, -0.5]])
    matrix = sparse.kron(sparse.csc_matrix(mixing @ stresses), equilibrium, format="csc")
    sides = (mixing @ loads).ravel()
    return Program(np.tile(lengths, stresses.shape[1]), matrix, sides, sides, mixing)


def areas(problem: Problem, bars: Ints) -> Program:
    """An area a, and in each case a force p - compression * a with p <= (tension + compression) * a.

    That is one column for each bar and case where the paper's split forces take two.
    """
    lengths, equilibrium, loads = statics(problem, bars)
    material, cases, rows = problem.material, len(loads), len(loads) * len(bars)
    span = (material.tension + material.compression) * sparse.identity(len(bars))
    balance = [sparse.vstack([-material.compression * equilibrium] * cases), sparse.block_diag([equilibrium] * cases)]
    matrix = sparse.bmat([balance, [sparse.vstack([-span] * cases), sparse.identity(rows)]], format="csc")
    lower, upper = np.append(loads, np.full(rows, -np.inf)), np.append(loads, np.zeros(rows))
    return Program(np.append(lengths, np.zeros(rows)), matrix, lower, upper, np.eye(cases))


def statics(problem: Problem, bars: Ints) -> tuple[Floats, sparse.csr_matrix, Floats]:
    """Lengths, and B and f of B q = f on the free axes."""
    nodes, free = problem.domain.nodes, ~problem.fixed.ravel()
    spans, axes = nodes[bars[:, 1]] - nodes[bars[:, 0]], nodes.shape[1]
    lengths = np.linalg.norm(spans, axis=1)
    values = np.hstack([-spans, spans]) / lengths[:, None]
    rows, columns = bars[:, :, None] * axes + np.arange(axes), np.repeat(np.arange(len(bars)), 2 * axes)
    matrix = sparse.csr_matrix((values.ravel(), (rows.ravel(), columns)), shape=(nodes.size, len(bars)))[free]
    matrix.eliminate_zeros()
    return lengths, matrix, problem.loads.reshape(len(problem.loads), -1)[:, free]
