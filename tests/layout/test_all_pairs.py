from dataclasses import replace

import numpy as np
import pytest

from dist_truss.layout.all_pairs import largest_score
from dist_truss.model.problem import Domain, Material
from tests.support.boxes import half_wheel
from tests.support.oracle import scores


@pytest.mark.parametrize(("count", "axes", "cases"), [(2, 2, 1), (256, 3, 1), (257, 2, 3), (600, 3, 4)])
def test_agrees_with_numpy(count, axes, cases):
    rng = np.random.default_rng(count)
    nodes, displacements = rng.normal(size=(count, axes)), rng.normal(size=(cases, count, axes))
    problem = replace(half_wheel(), domain=Domain(nodes, nodes.astype(int)), material=Material(3.0, 0.7))
    expected = scores(problem, displacements).max()
    assert largest_score(nodes, displacements, problem.material) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("pair", [(0, 1), (0, 599), (255, 256), (256, 257), (511, 512), (598, 599)])
def test_no_pair_is_missed_at_the_edge_of_a_block(pair):
    nodes = np.column_stack([np.arange(600.0), np.ones(600)])
    nodes[list(pair)] = [[0, -100], [1, -100]]
    displacements = np.zeros((1, 600, 2))
    displacements[0, pair[1], 0] = 1
    assert largest_score(nodes, displacements, Material(2.0, 1.0)) == 2


def test_an_undefined_score_is_not_overlooked():
    nodes = np.array([[0.0, 0], [0, 0], [1, 0]])
    assert largest_score(nodes, np.zeros((1, 3, 2)), Material(1.0, 1.0)) == np.inf
