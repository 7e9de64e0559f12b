import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh

import dist_truss
from dist_truss.analysis.buckling import is_stable, load_factor
from dist_truss.analysis.elastic import elastic_response, incompatibility
from dist_truss.analysis.truss import Truss
from dist_truss.model.problem import Material
from tests.support.designs import design, empty
from tests.support.stable_designs import braced_column


def random_truss(seed):
    """Rigid and redundant, with areas over six decades."""
    rng = np.random.default_rng(seed)
    count, axes = 14, 2 + seed % 2
    nodes, fixed = rng.random((count, axes)) * 10.0 ** rng.integers(-3, 4), np.zeros((count, axes), dtype=bool)
    fixed[:3] = True
    bars = np.array([(first, last) for last in range(3, count) for first in rng.permutation(last)[:5]])
    return rng, nodes, bars, fixed, 10 ** rng.uniform(-6, 0, len(bars))


def dense(nodes, bars, fixed, rigidities, forces):
    """K, G and the matrix from displacements to forces, bar by bar."""
    axes, free = nodes.shape[1], ~fixed.ravel()
    stiffness, geometric, recovery = 0.0, 0.0, []
    for (first, second), rigidity, force in zip(bars, rigidities, forces, strict=True):
        difference = np.kron(np.eye(len(nodes))[second] - np.eye(len(nodes))[first], np.eye(axes))[:, free]
        length = math.dist(nodes[first], nodes[second])
        stretch = (nodes[second] - nodes[first]) / length @ difference
        stiffness += rigidity / length * np.outer(stretch, stretch)
        geometric += force / length * (difference.T @ difference - np.outer(stretch, stretch))
        recovery.append(rigidity / length * stretch)
    return stiffness, geometric, np.array(recovery)


@pytest.mark.parametrize("seed", range(10))
def test_the_factor_and_mode_are_those_of_a_dense_eigensolver(seed):
    rng, nodes, bars, fixed, rigidities = random_truss(seed)
    truss, forces = Truss(nodes, bars, fixed), 1e-3 * rigidities * rng.normal(size=len(bars))
    stiffness, geometric, _ = dense(nodes, bars, fixed, rigidities, forces)
    stiffness += 1e-11 * stiffness.diagonal().max() * np.eye(len(stiffness))
    values, vectors = eigh(-geometric, stiffness)
    factor, mode = load_factor(truss, rigidities, forces)
    assert factor == pytest.approx(1 / values[-1], rel=1e-7)
    assert abs(mode[~fixed] @ vectors[:, -1]) == pytest.approx(np.linalg.norm(mode) * np.linalg.norm(vectors[:, -1]))
    assert not mode[fixed].any()
    assert [is_stable(truss, rigidities, share * factor * forces) for share in (0.999, 1.001)] == [True, False]


@pytest.mark.parametrize("seed", range(4))
def test_elastic_forces_and_the_violation_are_those_of_dense_solvers(seed):
    rng, nodes, bars, fixed, rigidities = random_truss(seed)
    rigidities, loads, forces = rigidities**0.5, rng.normal(size=(2, *nodes.shape)), rng.normal(size=(1, len(bars)))
    stiffness, _, recovery = dense(nodes, bars, fixed, rigidities, forces[0])
    truss = Truss(nodes, bars, fixed)
    response, expected = (
        elastic_response(truss, rigidities, loads, fixed),
        np.linalg.solve(stiffness, loads[:, ~fixed].T),
    )
    assert response.carried.all()
    assert response.displacements[:, ~fixed] == pytest.approx(expected.T, rel=1e-7)
    assert response.forces == pytest.approx((recovery @ expected).T, abs=1e-7)
    misfit = np.linalg.lstsq(recovery, forces[0], rcond=None)[1]
    assert incompatibility(truss, rigidities, forces) == pytest.approx(misfit / np.sum(forces**2))


def chain(count, force):
    """Bars in one line between two pins, so that every inner node is a mechanism."""
    nodes, fixed = np.outer(np.arange(count + 1), [0.6, 0.8]), np.zeros((count + 1, 2), dtype=bool)
    fixed[[0, -1]] = True
    return nodes, np.column_stack([np.arange(count), np.arange(1, count + 1)]), fixed, np.full(count, force)


def test_a_mechanism_buckles_at_once_in_compression_and_never_otherwise():
    nodes, bars, fixed, forces = chain(5, 1e-3)
    truss = Truss(nodes, bars, fixed)
    factor, mode = load_factor(truss, np.ones(5), -forces)
    assert 0 < factor < 1e-7
    assert mode @ [0.6, 0.8] == pytest.approx(0, abs=1e-6)
    for standing in (forces, 0 * forces, forces * [1, 1, -0.1, 1, 1]):
        factor, mode = load_factor(truss, np.ones(5), standing)
        assert (factor, mode.any()) == (math.inf, False)


def test_the_weakest_of_many_like_columns_is_found_beside_taut_and_slack_mechanisms():
    nodes, bars, fixed, forces = chain(200, 1e-3)
    parts = [(nodes, bars, fixed, np.ones(200), forces), (nodes + 500, bars, fixed, np.ones(200), 0 * forces)]
    for place, excess in enumerate(np.random.default_rng(0).permutation(100)):
        column = np.array([[0, 0], [0, 1], [1, 1]]) - 2 * (place + 1)
        held = np.array([[1, 1], [0, 0], [1, 1]], dtype=bool)
        parts.append((column, np.array([[0, 1], [1, 2]]), held, [1, 3e-3 * (1 + 1e-6 * excess)], [-1e-3, 0]))
    starts = np.cumsum([0, *(len(part[0]) for part in parts)])
    nodes, _, fixed, rigidities, forces = map(np.concatenate, zip(*parts, strict=True))
    bars = np.concatenate([part[1] + start for part, start in zip(parts, starts, strict=False)])
    assert load_factor(Truss(nodes, bars, fixed), rigidities, forces)[0] == pytest.approx(3, rel=1e-8)


def test_a_mechanism_carries_only_the_loads_that_do_not_move_it():
    nodes, bars, fixed, _ = chain(2, 0.0)
    nodes, fixed, loads = np.vstack([nodes, [9, 0]]), np.vstack([fixed, [False, False]]), np.zeros((3, 4, 2))
    loads[0, 1], loads[1, 1], loads[2, 3] = [2.4, 3.2], [2.4, 3.21], [1, 0]
    response = elastic_response(Truss(nodes, bars, fixed), np.array([3.0, 1.0]), loads, fixed)
    assert response.carried.tolist() == [True, False, False]
    assert response.forces[0] == pytest.approx([3, -1], rel=1e-12)


def test_the_figures_of_a_braced_column():
    (found,) = dist_truss.buckling(braced_column(2.0))
    assert (found.case, found.load_factor, found.elastic_load_factor) == ("press", *[pytest.approx(2, rel=1e-8)] * 2)
    assert [found.overstress, found.violation] == pytest.approx([0, 0], abs=1e-12)
    assert found.mode == pytest.approx(np.array([[0, 0], [1, 0], [0, 0], [0, 0]]), abs=1e-6)
    assert dist_truss.buckling(braced_column(2.0), young=250)[0].load_factor == pytest.approx(0.5)


def test_the_figures_of_a_plastic_design_whose_forces_are_not_elastic():
    """Bars of lengths 1 and 2 share a load of 2, of which their own weight is 0.75, as 4/3 to 2/3."""
    material = Material(1.0, 1.0, young=100.0, unit_weight=0.5)
    more = {"fixed": (0, 2), "loads": {1: [0, -1.25]}, "material": material}
    (found,) = dist_truss.buckling(design([[0, 0], [0, 1], [0, 3]], [[0, 1], [1, 2]], [-1, 1], **more))
    assert [found.overstress, found.violation] == pytest.approx([1 / 3, 1 / 10])
    assert found.load_factor < 1e-8


def test_a_design_that_does_not_carry_its_loads_has_no_elastic_figures():
    column = braced_column()
    (found,) = dist_truss.buckling(replace(column, bars=column.bars[1:], areas=np.ones(1), forces=np.zeros((1, 1))))
    assert np.isnan([found.overstress, found.elastic_load_factor]).all()
    assert dist_truss.buckling(empty(), young=1.0)[0].load_factor == math.inf


@pytest.mark.parametrize(
    ("result", "young", "message"),
    [
        (empty(), None, "has no young. Give it as young=E"),
        (braced_column(), "steel", "young='steel': must be a number above 0"),
        (braced_column(), 1e300, "too large or small"),
        (replace(braced_column(), areas=np.array([1.0, 0.0])), None, "an area is not positive"),
        (replace(braced_column(), areas=np.ones(3)), None, "damaged"),
    ],
)
def test_what_cannot_be_analysed_is_refused(result, young, message):
    with pytest.raises(dist_truss.InputError, match=message):
        dist_truss.buckling(result, young)
