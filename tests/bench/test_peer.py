"""The peer finds the exact optima, in each of its forms and with each of HiGHS's codes."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import dist_truss
from dist_truss.bench.peers import PEERS, adding, cones, forms, highs
from dist_truss.bench.peers.candidates import first_structure, violators
from tests.support.conic_oracle import least_compliance


@pytest.mark.parametrize("variant", PEERS["highs"].variants)
@pytest.mark.parametrize(
    ("name", "grid", "optimum"),
    [
        ("half-wheel", (21, 11), 3.1708421),
        ("two-load-cantilever", (13, 7), 7.9015571),
        ("two-load-tower", (3, 3, 7), 21.3546248),
    ],
)
def test_known_optima(name, grid, optimum, variant):
    found = highs.solve(dist_truss.load_problem(name, grid=grid), variant)
    assert found["volume"] >= optimum * (1 - 1e-5)
    assert found["volume"] / (1 + found["gap"]) <= optimum * (1 + 1e-7)
    assert (found["status"], found["gap"] <= 1e-3, found["residual"] <= adding.FEASIBILITY) == ("proven", True, True)
    assert found["solver_status"] in ("Optimal", "Unknown")


def test_the_peer_stops_at_the_gap_and_only_on_a_feasible_design(monkeypatch):
    problem = dist_truss.load_problem("half-wheel", grid=(13, 7))
    usual = highs.solve(problem, "ipx")
    monkeypatch.setattr(highs, "add_members", partial(adding.add_members, gap=0.1))
    rough = highs.solve(problem, "ipx")
    assert (rough["rounds"] < usual["rounds"], 1e-3 < rough["gap"] <= 0.1) == (True, True)
    monkeypatch.setattr(adding, "FEASIBILITY", -1)
    unbalanced = highs.solve(problem, "ipx")
    assert (unbalanced["status"], unbalanced["gap"]) == ("unproven", None)


def test_the_forms_agree_under_unequal_limits():
    problem = replace(dist_truss.load_problem("two-load-cantilever", grid=(7, 5)), material=dist_truss.Material(2, 0.5))
    first, second = (highs.solve(problem, "ipx", form=form) for form in (forms.corners, forms.areas))
    assert first["volume"] == pytest.approx(second["volume"], rel=1e-3)
    assert max(first["gap"], second["gap"]) <= 1e-3


@pytest.mark.parametrize(
    ("name", "grid", "weights"),
    [("half-wheel", (9, 5), ()), ("two-load-cantilever", (7, 5), (3.0, 0.2)), ("two-load-tower", (3, 3, 4), ())],
)
def test_clarabel_proves_the_least_compliance_to_the_gap_of_the_product(name, grid, weights):
    problem = dist_truss.load_problem(name, grid=grid)
    problem = replace(problem, material=replace(problem.material, young=7.0), budget=0.3, weights=weights)
    found, exact = cones.solve(problem, "faer"), least_compliance(problem)
    assert found["objective"] == pytest.approx(exact, rel=1e-3)
    assert found["objective"] / (1 + found["gap"]) <= exact * (1 + 1e-7)
    assert found["gap"] <= 1e-3


def test_a_cube_starts_with_its_edges_and_face_diagonals():
    assert len(first_structure(np.indices((2, 2, 2)).reshape(3, -1).T)) == 12 + 12


@pytest.mark.parametrize("limits", [[2, 0.5], []])
def test_pricing_matches_numpy(limits):
    domain = dist_truss.load_problem("half-wheel", grid=(7, 5)).domain
    moves = np.random.default_rng(0).normal(size=(2, 35, 2))
    i, j = np.triu_indices(35, 1)
    spans = domain.nodes[j] - domain.nodes[i]
    squares = (spans**2).sum(axis=1)
    strains = ((moves[:, j] - moves[:, i]) * spans).sum(axis=2) / squares
    scores = np.maximum(2 * strains, -0.5 * strains).sum(axis=0) if limits else np.linalg.norm(strains, axis=0)
    wanted = (scores >= 1) & (squares <= 1.1**2) & (np.gcd.reduce(domain.lattice[j] - domain.lattice[i], axis=1) == 1)
    arrays = domain.nodes.T.copy(), domain.lattice, moves.transpose(0, 2, 1).copy(), np.array(limits, float)
    keys, peak = violators((0, 0), *arrays, 1.0, 1.1)
    assert sorted(keys) == list((i * 35 + j)[wanted])
    assert peak == pytest.approx(scores.max())
