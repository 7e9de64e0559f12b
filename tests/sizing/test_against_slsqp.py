"""Whole runs against SLSQP, which has an analysis of its own. Optima are local, so it mostly starts from ours."""

import pytest

import dist_truss
from dist_truss.bench.peers.slsqp import analyse, optimize
from dist_truss.model.sizing import MET
from tests.support.structures import random_structure


def test_the_two_span_beam_matches_slsqp_from_its_own_start():
    beam = dist_truss.load_structure("two-span-beam")
    ours, theirs = dist_truss.size(beam), optimize(beam)
    assert (ours.summary.status, theirs.converged) == ("local_optimum", True)
    assert ours.summary.volume == pytest.approx(theirs.volume, rel=1e-4)
    assert ours.sizes == pytest.approx(theirs.sizes, abs=0.01 * theirs.sizes.max())
    response = analyse(beam, ours.sizes)
    assert response.utilisation <= 1 + MET
    assert response.displacements[0, beam.nodes[:, 0] == 7370, 1] == pytest.approx([-6000 / 3500], rel=MET)


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_slsqp_cannot_improve_on_a_random_structure(seed, frame):
    built = random_structure(seed, frame)
    ours = dist_truss.size(built)
    theirs = optimize(built, ours.sizes)
    assert (ours.summary.status, theirs.converged) == ("local_optimum", True)
    assert analyse(built, ours.sizes).utilisation <= 1 + MET
    assert ours.summary.volume == pytest.approx(theirs.volume, rel=1e-3)
