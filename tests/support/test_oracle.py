from dataclasses import replace

import numpy as np
import pytest

from dist_truss.model.problem import Domain, Material
from tests.support import boxes
from tests.support.conic_oracle import candidates, least_compliance
from tests.support.oracle import optimum, oracle_result
from tests.support.random_problems import random_problem


@pytest.mark.parametrize(
    ("build", "exact"),
    [
        (boxes.half_wheel, 3.1708421),
        (boxes.cantilever, 70.7472606),
        (boxes.two_load_cantilever, 7.9015571),
        (boxes.box_cantilever, 7.75),
        (boxes.two_load_tower, 21.3546248),
    ],
)
def test_known_optima(build, exact):
    assert optimum(build()) == pytest.approx(exact, rel=3e-8)


def test_units_and_origin_do_not_cost_accuracy():
    unit = boxes.two_load_cantilever((5, 3))
    domain = Domain(unit.domain.nodes * 8 - 1e6, unit.domain.lattice)
    steel = replace(unit, domain=domain, material=Material(355e6, 355e6), loads=unit.loads * 1e3)
    assert optimum(steel) == pytest.approx(optimum(unit) * 8 * 1e3 / 355e6, rel=1e-10, abs=0)


@pytest.mark.parametrize(("force", "volume"), [(6, 6 * 2 / 4), (-6, 6 * 2 / 0.5)])
def test_each_limit_serves_its_own_sign(force, volume):
    bar = boxes.box_problem((2, 1), (2, 2), [((0, 0), "xy")], [("load", (2, 0), (force, 0))])
    assert optimum(replace(bar, material=Material(4, 0.5))) == pytest.approx(volume)


def test_unresisted_load_has_no_optimum():
    assert optimum(boxes.box_problem((2, 1), (3, 2), [((0, 0), "xy")], [("load", (2, 0), (0, 1))])) is None


@pytest.mark.parametrize("seed", range(8))
def test_random_problems_repeat_and_are_solved_to_a_proven_gap(seed):
    problem = random_problem(seed)
    assert np.array_equal(problem.loads, random_problem(seed).loads)
    assert abs(oracle_result(problem).summary.gap) < 1e-8


def test_the_least_compliance_is_the_known_one():
    problem = replace(boxes.two_load_cantilever(), material=Material(1, 1, young=1), budget=1.0)
    assert least_compliance(problem) == pytest.approx(120.6906, abs=5e-5)


def test_a_case_of_weight_0_adds_no_compliance_but_must_be_carried():
    problem = replace(boxes.two_load_cantilever((5, 3)), material=Material(1, 1, young=7), budget=0.5, weights=(3, 0))
    alone = optimum(replace(problem, loads=problem.loads[:1]))
    assert least_compliance(problem) == pytest.approx(3 * alone**2 / (7 * 0.5), rel=1e-7)
    ends = problem.domain.nodes[bars := candidates(problem.domain)]
    assert least_compliance(problem, bars[~(ends == (2, 1)).all(axis=2).any(axis=1)]) is None
