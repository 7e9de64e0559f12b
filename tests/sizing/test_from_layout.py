"""Layouts are sized, and held to their plastic volumes and to a dense analysis that shares no code with sizing."""

from dataclasses import replace

import numpy as np
import pytest

import dist_truss
from dist_truss import InfeasibleError
from tests.support.designs import design
from tests.support.random_domains import random_domain_problem
from tests.support.random_problems import random_problem

STEEL = {"tension": 1, "compression": 1, "young": 1000}


def layout(name, grid=None, **material):
    problem = dist_truss.load_problem(name, grid)
    return dist_truss.solve(replace(problem, material=replace(problem.material, **material)), gap=1e-5)


def built(domain, supports, loads, fix="xy", **material):
    values = {"support": [{"at": supports, "fix": fix}], "load": [{"at": loads[0], "force": loads[1]}]}
    return dist_truss.solve(dist_truss.build_problem({"domain": domain, "material": STEEL | material, **values}))


def equilibrium(structure, bars):
    """Dense, on the free freedoms."""
    spans = np.diff(structure.nodes[bars], axis=1)[:, 0]
    matrix = np.zeros((len(bars), *structure.nodes.shape))
    for end, sign in enumerate((-1, 1)):
        matrix[np.arange(len(bars)), bars[:, end]] = sign * spans / np.linalg.norm(spans, axis=1)[:, None]
    return matrix[:, ~structure.fixed].T


def loose(structure, bars):
    """The freedoms that a mechanism of these bars moves."""
    motions, values, _ = np.linalg.svd(equilibrium(structure, bars))
    moved = np.zeros_like(structure.fixed)
    moved[~structure.fixed] = np.linalg.norm(motions[:, np.sum(values > 1e-9) :], axis=1) > 1e-7
    return moved


def sized(result, **options):
    sizing = dist_truss.size(result, **options)
    structure, areas = sizing.structure, sizing.sizes
    assert sizing.summary.status == "local_optimum"
    assert dist_truss.verify(sizing).ok, dist_truss.verify(sizing)
    assert "bounds" in options or areas.max() < 0.01 * structure.upper.min()
    loads = structure.loads.copy()
    weights = np.repeat(structure.unit_weight * areas * structure.lengths / 2, 2)
    loads[:, :, -1] -= np.bincount(structure.bars.ravel(), weights)
    matrix, applied = equilibrium(structure, structure.bars), loads[:, ~structure.fixed].T
    # Elastic forces are those in equilibrium whose energy is least.
    roots = np.sqrt(areas / structure.lengths)
    forces = roots * np.linalg.lstsq(matrix * roots, applied, rcond=1e-12)[0].T
    assert matrix @ forces.T == pytest.approx(applied, abs=1e-5 * abs(applied).max())
    assert np.maximum(forces / structure.tension, -forces / structure.compression).max(axis=0) / areas == pytest.approx(
        sizing.behaviour.utilisations.max(axis=0), abs=1e-4
    )
    return sizing


def largest_displacements(sizing):
    """Along each axis. It means something only where no mechanism moves."""
    structure = sizing.structure
    matrix, moves = equilibrium(structure, structure.bars), np.zeros(structure.nodes.shape)
    strains = sizing.behaviour.forces[0] / (structure.young * sizing.sizes)
    moves[~structure.fixed] = np.linalg.lstsq(matrix.T, strains * structure.lengths, rcond=1e-12)[0]
    return np.abs(moves).max(axis=0)


@pytest.mark.parametrize(
    ("name", "grid"), [("half-wheel", "21x11"), ("l-bracket", None), ("box-cantilever", "9x5x5"), (3, 0), (11, 0)]
)
def test_under_one_case_a_mechanism_stays_and_keeps_its_plastic_volume(name, grid):
    result = layout(name, grid) if isinstance(name, str) else dist_truss.solve(random_problem(name), gap=1e-5)
    sizing = sized(result)
    structure, origin = sizing.structure, sizing.structure.origin
    assert sizing.summary.volume == pytest.approx(result.summary.volume, rel=5e-5)
    assert np.array_equal(np.unique(structure.bars), np.arange(len(structure.nodes)))
    assert len(structure.bars) <= origin.bars == len(result.bars)
    assert np.array_equal(sizing.behaviour.loose, loose(structure, structure.bars))
    assert origin.loose_nodes == sizing.behaviour.loose.any(axis=1).sum() > 0
    assert list(origin.notes) == ["young"]


@pytest.mark.parametrize("seed", [1, 8, 9, 16, 18])
def test_under_several_cases_it_is_no_lighter_than_the_plastic_bound(seed):
    problem = replace(random_domain_problem(seed)[0], joint_cost=0.0)
    result = dist_truss.solve(problem)
    assert len(problem.cases) > 1
    assert 1 - 1e-4 <= sized(result).summary.volume / result.summary.lower_bound < 1.5


def test_sizes_do_not_depend_on_young_and_the_lower_bound_holds():
    result = layout("half-wheel", "13x7")
    unit, steel = (sized(result, bounds=(0.2, 9), **given) for given in ({}, {"young": 200}))
    assert steel.sizes == pytest.approx(unit.sizes, rel=1e-4)
    assert steel.sizes.min() == pytest.approx(0.2, rel=1e-3)
    assert 200 * steel.behaviour.displacements == pytest.approx(unit.behaviour.displacements, abs=1e-3)
    assert steel.structure.origin.notes == {}


def test_self_weight_gets_only_the_braces_that_hold_nodes_up():
    result = layout("box-cantilever", "9x5x5", unit_weight=0.05)
    sizing = sized(result)
    structure, count = sizing.structure, sizing.structure.origin.braces
    assert count > 0
    assert not loose(structure, structure.bars)[:, 2].any()
    for brace in range(len(structure.bars) - count, len(structure.bars)):
        assert loose(structure, np.delete(structure.bars, brace, axis=0))[:, 2].any()
    assert sizing.summary.volume == pytest.approx(result.summary.volume, rel=1e-3)


def test_a_displacement_limit_scales_a_layout_of_one_load():
    """Lemma 1 of compliance: the least volume for a load's displacement u is V^2 / (E u), with V that at stress 1."""
    result = layout("half-wheel", "21x11")
    sizing = sized(result, young=1000, displacement=1e-3)
    assert sizing.summary.volume == pytest.approx(result.summary.volume**2, rel=1e-3)
    assert sizing.structure.origin.braces == 2
    assert not loose(sizing.structure, sizing.structure.bars).any()
    assert largest_displacements(sizing).max() == pytest.approx(1e-3, rel=1e-4)


def test_a_plane_layout_in_space_needs_no_bracing_for_a_limit_in_its_plane():
    domain = {"box": [[0, 0, 0], [2, 2, 2]], "grid": [2, 3, 3]}
    result = built(domain, [[0, 1, 0], [0, 1, 2], [0, 0, 0]], ([2, 1, 1], [0, 0, -1]), "xyz")
    plane, whole = sized(result, displacement=1e-3, along="xz"), sized(result, displacement=1e-3)
    assert (plane.structure.origin.braces, whole.structure.origin.braces) == (0, 1)
    assert largest_displacements(plane)[2] == pytest.approx(1e-3, rel=1e-4)
    assert largest_displacements(whole).max() == pytest.approx(1e-3, rel=1e-4)


def test_braces_go_round_a_void_by_nodes_that_the_layout_left_out():
    """The tie's end sees no other support."""
    domain = {"box": [[0, 0], [6, 4]], "grid": [7, 5], "void": [{"box": [[0, 1], [5, 4]]}]}
    result = built(domain | {"max_length": 2.5}, [[0, 0], [0, 1]], ([6, 0], [1, 0]))
    sizing = sized(result, displacement=0.003)
    structure = sizing.structure
    assert len(structure.nodes) > 3
    assert not loose(structure, structure.bars).any()
    ends = structure.nodes[structure.bars[1:]]
    points = ends[:, :1] + np.linspace(0, 1, 101)[:, None] * np.diff(ends, axis=1)
    assert not np.any((points[..., 0] < 5 - 1e-9) & (points[..., 1] > 1 + 1e-9))
    assert structure.lengths[1:].max() <= 2.5
    assert largest_displacements(sizing).max() == pytest.approx(0.003, rel=1e-4)


def kinked(kink, forces, loads):
    """A chain that balances only to rounding at its kink, beside a bar with a load of 100."""
    nodes, bars = [[0, 0], [1, kink], [2, 0], [1, -1], [1, -2]], [[0, 1], [1, 2], [3, 4]]
    return design(nodes, bars, [*forces, 100], fixed=[0, 2, 3], loads=loads | {4: [0, -100]})


@pytest.mark.parametrize(("kink", "braces"), [(1e-12, 0), (1e-9, 2), (4e-7, 1), (2e-5, 1)])
def test_a_kink_that_is_nearly_a_mechanism_is_braced(kink, braces):
    """Unbraced, exact equilibrium at the kink would want forces of 1 and -1, and move it by about 1 / kink."""
    sizing = dist_truss.size(kinked(kink, [1.9, -0.1], {1: [2, 0]}))
    assert dist_truss.verify(sizing).ok
    assert sizing.summary.volume == pytest.approx(102, rel=1e-4)
    assert np.abs(sizing.behaviour.displacements).max() < 3
    assert sizing.structure.origin.braces == braces


@pytest.mark.parametrize("kink", [1e-7, 3e-6])
def test_what_is_left_of_the_loads_drives_no_displacement(kink):
    result = kinked(kink, [2, 1], {1: [1, 0], 2: [1, 0]})
    result.problem.fixed[2, 0] = False
    assert dist_truss.size(result).behaviour.displacements[0, 1:3, 0] == pytest.approx([1, 2], rel=1e-3)


def test_a_stiffest_layout_is_scaled_to_the_stress_limits():
    stiffest, plastic = layout("stiff-cantilever", "9x5"), layout("cantilever", "9x5")
    assert sized(stiffest, tension=4, compression=4).summary.volume == pytest.approx(plastic.summary.volume / 4, 1e-4)


def test_a_stable_layout_is_told_that_it_may_now_buckle():
    result = dist_truss.solve(dist_truss.load_problem("stable-tower"))
    sizing = sized(result)
    assert "may buckle" in sizing.structure.origin.notes["stability"]
    assert dist_truss.buckling(sizing)[0].load_factor < 1 <= dist_truss.buckling(result)[0].load_factor


def test_what_no_bracing_holds_is_refused():
    box = {"box": [[0, 0], [2, 1]], "grid": [5, 3]}
    on_rollers = built(box, [[0, 0], [2, 0]], ([1, 0], [0, -1]), "y")
    with pytest.raises(InfeasibleError, match=r"supports leave .* \[0, 0\] along x, so no sizes limit"):
        dist_truss.size(on_rollers, displacement=1e-3)
    assert largest_displacements(sized(on_rollers, displacement=1e-3, along="y"))[1] == pytest.approx(1e-3, rel=1e-4)
    with pytest.raises(InfeasibleError, match="along y, so other sizes cannot carry their own weight"):
        dist_truss.size(built(box, [1, 1], ([[0, 0], [2, 0]], [0, -1]), unit_weight=0.1))
    own = {"nodes": [[0, 0], [1, 0], [0, 1]], "bars": [[0, 1], [0, 2]]}
    with pytest.raises(InfeasibleError, match=r"moves the node at \[1, 0\] along y.* No bracing"):
        dist_truss.size(built(own, [[0, 0], [0, 1]], ([1, 0], [1, 0])), displacement=1e-3)
