"""The conic program against a closed form and HiGHS, and the two solvers against each other."""

from dataclasses import replace

import numpy as np
import pytest

import dist_truss
from dist_truss.bench.peers import PEERS, conic
from dist_truss.model.problem import Domain, Material, Problem
from tests.support.conic_oracle import candidates, stable_optimum
from tests.support.oracle import optimum
from tests.support.random_stable import random_stable


def column(bars):
    """A column of height 2 under a force of 6, whose top can be tied to a wall 3 away."""
    nodes, fixed = np.array([[0.0, 0], [0, 2], [3, 2]]), np.array([[True] * 2, [False] * 2, [True] * 2])
    loads = np.array([[[0.0, 0], [0, -6], [0, 0]]])
    return Problem(Domain(nodes, bars=np.array(bars)), Material(5, 4, 100), fixed, loads, ("load",), stability=(7,))


def test_a_column_needs_a_tie_as_stiff_as_its_load_over_its_height():
    tie = 7 * 6 / 2 * 3 / 100
    assert stable_optimum(column([[0, 1], [1, 2]])) == pytest.approx(2 * 6 / 4 + 3 * tie, rel=1e-6)
    assert stable_optimum(column([[0, 1]])) is None


@pytest.mark.parametrize("seed", range(8))
def test_factors_of_zero_give_the_plastic_optimum(seed):
    problem = random_stable(seed)
    plastic = replace(problem, stability=(0.0,) * len(problem.cases))
    assert stable_optimum(plastic) == pytest.approx(optimum(problem, candidates(problem.domain)), rel=1e-6)


@pytest.mark.parametrize("variant", PEERS["conic"].variants)
def test_each_variant_agrees_with_the_oracle(variant):
    problem = random_stable(12)
    assert conic.solve(problem, variant, 1e-6)["volume"] == pytest.approx(stable_optimum(problem), rel=1e-4)


def test_clarabel_is_not_run_where_it_would_not_fit():
    found = conic.solve(dist_truss.load_problem("stable-bridge", grid="17x5x5"), "clarabel", 1e-3)
    assert (found["status"], "TB of memory" in found["message"]) == ("skipped", True)
