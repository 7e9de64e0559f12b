"""The exact analysis, against the textbook stiffness method and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from dist_truss.bench.peers.slsqp import analyse
from dist_truss.bench.structures import propped_end_moment
from dist_truss.sizing.assessment import assess
from tests.support.structures import propped_tube, random_structure, structure

SEEDS = range(36)


def close(expected):
    return pytest.approx(expected, rel=0, abs=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_structure_behaves_as_by_the_stiffness_method(seed, frame):
    built = random_structure(seed, frame)
    sizes = np.random.default_rng(seed).lognormal(0, 1, len(built.lower))
    ours, theirs = assess(built, sizes), analyse(built, sizes)
    shares, stresses = (values.reshape(*ours.forces.shape, -1) for values in (theirs.shares, theirs.stresses))
    assert ours.forces == close(theirs.forces())
    assert ours.displacements == close(theirs.displacements)
    assert ours.utilisations == close(shares.max(axis=2))
    assert ours.utilisation == close(theirs.utilisation)
    # Where two stresses are as near to their limits, either may be given.
    given = np.abs(stresses - ours.stresses[..., None]) <= 1e-10 * np.abs(stresses).max()
    assert (shares * given).max(axis=2) == close(shares.max(axis=2))
    assert ours.moments == close(theirs.moments()) if frame else ours.moments is None


def test_the_seeds_reach_every_section_check_and_kind_of_load():
    frames, trusses = ([random_structure(seed, frame) for seed in SEEDS] for frame in (True, False))
    assert len({(frame.sized, frame.check) for frame in frames}) == 6
    assert {frame.check for frame in frames if frame.unit_weight and frame.loads[..., 2].any()} == {"peak", "mean"}
    assert {truss.nodes.shape[1] for truss in trusses if truss.unit_weight} == {2, 3}


@pytest.mark.parametrize(("sized", "inertia", "modulus"), [("width", 3 * 8 / 12, 2), ("height", 2 * 27 / 12, 3)])
def test_one_inclined_element_under_its_own_weight(sized, inertia, modulus):
    """Pinned at both ends, 5 long at a slope of 3 to 4, with an area of 6 that weighs 1.5 per length."""
    fixed, section = np.array([[True, True, False]] * 2), {"sized": sized, "dimensions": np.array([2.0])}
    rest = {"young": 100.0, "unit_weight": 0.25, **section}
    beam = structure([[0, 0], [4, 3]], [[0, 1]], fixed, np.zeros((1, 2, 3)), 1, (1, 5), compression=0.5, **rest)
    found, along, across = assess(beam, np.array([3.0])), 0.9, 1.2
    assert found.moments[0, 0] == close([0, across * 25 / 8, 0])
    assert found.displacements[0, :, 2] == close(np.array([-1, 1]) * across * 125 / (24 * 100 * inertia))
    places = np.linspace(0, 5, 100_001)
    pressures = along * (2.5 - places) / 6 + across * places * (5 - places) / 2 / modulus
    assert found.stresses[0, 0] == pytest.approx(-pressures.max(), rel=1e-9)
    mean = assess(replace(beam, check="mean"), np.array([3.0]))
    assert mean.stresses[0, 0] == close(-across * 25 / 12 / modulus)


@pytest.mark.parametrize("count", [2, 40_000])
def test_an_even_propped_cantilever_stays_accurate_however_fine(count):
    found = assess(propped_tube(count), np.full(count, 6.0))
    assert found.moments[0, 0, 0] == pytest.approx(-40 * 4000**2 / 8, rel=1e-9)
    sag = 40 * 4000**4 / (192 * 200e3 * np.pi * 101.6**3 * 6)
    assert found.displacements[0, count // 2, 1] == pytest.approx(-sag, rel=1e-9)


def test_an_uneven_one_has_the_end_moment_of_the_force_method():
    beam, sizes = propped_tube(40_000), np.random.default_rng(0).uniform(3, 5, 40_000) * np.linspace(4, 1, 40_000)
    assert assess(beam, sizes).moments[0, 0, 0] == pytest.approx(propped_end_moment(beam, sizes), rel=1e-9)
