"""The elastic state of a layout, against closed forms and dense algebra."""

from itertools import combinations

import numpy as np
import pytest

from dist_truss.analysis.compliance import elastic_design
from dist_truss.model.problem import Domain, Material, Problem
from tests.support.stiff_designs import corner


def analyse(nodes, fixed, bars, areas, forces):
    problem = Problem(Domain(nodes), Material(np.inf, np.inf, 7.0), fixed, np.zeros((1, *nodes.shape)), ("a",))
    return elastic_design(problem, bars, areas, forces)


def test_a_chain_that_is_turned_stays_straight():
    known = corner()
    found = elastic_design(known.problem, known.bars, known.areas, known.forces)
    for array, exact in zip(found, (known.displacements, known.forces, known.compliances), strict=True):
        assert array == pytest.approx(exact, abs=1e-7)


def test_a_bar_with_no_support_only_stretches():
    nodes, free = np.array([[0.0, 0, 0], [1, 2, 2]]), np.zeros((2, 3), dtype=bool)
    moves, _, compliances = analyse(nodes, free, np.array([[0, 1]]), np.array([3.0]), np.array([[14.0]]))
    assert moves[0, 1] - moves[0, 0] == pytest.approx(2 * nodes[1] / 3)
    assert compliances == pytest.approx([28])


@pytest.mark.parametrize("seed", range(20))
def test_random_trusses_and_mechanisms_with_very_unequal_areas(seed):
    rng, axes = np.random.default_rng(seed), 2 + seed % 2
    nodes, fixed = rng.random((8, axes)), rng.random((8, axes)) < 0.25
    bars = rng.permutation(list(combinations(range(8), 2)))[: rng.integers(4, 28)]
    areas, given = 10 ** rng.uniform(-7, 0, len(bars)), rng.normal(size=(2, len(bars)))
    given *= areas
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths, stretch = np.linalg.norm(spans, axis=1), np.zeros((len(bars), 8, axes))
    for row, (first, second) in enumerate(bars):
        stretch[row, first], stretch[row, second] = -spans[row] / lengths[row], spans[row] / lengths[row]
    stretch, roots = stretch[:, ~fixed], np.sqrt(7 * areas / lengths)
    # Of all forces that balance the same loads, the elastic ones have the least energy.
    exact = np.linalg.lstsq(stretch.T * roots, (given @ stretch).T, rcond=1e-12)[0].T
    moves, forces, compliances = analyse(nodes, fixed, bars, areas, given)
    assert compliances == pytest.approx(np.sum(exact**2, axis=1), rel=1e-9)
    assert forces / roots == pytest.approx(exact, abs=1e-8 * np.abs(exact).max())
    assert moves[:, ~fixed] @ stretch.T == pytest.approx(forces / roots**2, abs=1e-7 * np.abs(moves).max())
    assert not moves[:, fixed].any()
