"""The suite `sizing` at a tiny size, its peer, and what is made of their figures."""

import numpy as np
import pytest

from dist_truss import load_structure
from dist_truss.bench.peers.slsqp import analyse, optimize, solve
from dist_truss.bench.record import Entry, Record, Run, load_record
from dist_truss.bench.sizing import beams, exponents
from dist_truss.bench.structures import fully_stressed, propped_end_moment, structure_file
from dist_truss.bench.suites import SUITES, Case
from tests.support.structures import propped_tube, random_structure, ten_bar


@pytest.mark.parametrize("frame", [False, True])
def test_the_peer_has_exact_gradients(frame):
    for seed in range(10):
        built, random = random_structure(seed, frame), np.random.default_rng(seed)
        sizes, step = random.uniform(0.5, 3, len(built.lower)), random.normal(0, 1e-6, len(built.lower))
        response = analyse(built, sizes)
        after, before = (analyse(built, sizes * np.exp(sign * step)).values(response.needed()) for sign in (1, -1))
        change = response.gradients(response.needed()) @ step
        assert change == pytest.approx((after - before) / 2, abs=1e-7 * np.abs(change).max())


def test_the_peer_finds_the_published_ten_bar_truss():
    assert 0.1 * optimize(ten_bar()).volume == pytest.approx(1593.18, abs=0.01)


def test_the_peer_and_the_force_method_agree_on_the_beam_with_one_constraint_for_each_element():
    beam = propped_tube(40)
    best, found = fully_stressed(beam), optimize(beam)
    assert found.sizes == pytest.approx(best, rel=1e-6)
    assert propped_end_moment(beam, best) == pytest.approx(-9.30e7, rel=1e-3)
    assert analyse(beam, best).needed().sum() == 40
    assert solve(beam)["rounds"] < found.iterations


def test_the_roof_has_three_cases_and_its_limit(tmp_path):
    roof = load_structure(structure_file("limited-roof-grid", 4, tmp_path))
    assert len(np.unique(np.sort(roof.bars), axis=0)) == 8 * 4**2
    assert roof.loads[..., 2].sum(axis=1) == pytest.approx([-25 * 6e3, -25 * 2e3 - 10 * 6e3, 25 * 3e3])
    assert (np.isfinite(roof.limits[:, 2]) != roof.fixed[:, 2]).all()


def test_a_beam_is_sized_verified_and_set_beside_the_peer(bench, monkeypatch, tmp_path):
    monkeypatch.setitem(SUITES, "sizing", lambda _: [Case("hollow-beam", "20", 1, peer="slsqp")])
    code, out, _ = bench("sizing", "--out", tmp_path / "run.json")
    (entry,) = load_record(tmp_path / "run.json").entries
    assert (code, entry.product.verified, entry.product.candidates) == (0, True, 20)
    assert entry.product.volume == pytest.approx(entry.peer.volume, rel=1e-4)
    assert f"| {entry.peer.profile['seconds.slsqp']:.3f} " in out.partition("Beside SLSQP")[2]
    entry.product.figures["moment_error"] = 2e-3
    assert entry.faults == ["moment_error is 2.0e-03"]


def beam_entry(count):
    """After 3 s and 100 MB of start-up, the time is a power 1.5 of the elements and the memory is linear."""
    costs = {"seconds": 3 + 1e-6 * count**1.5, "peak_bytes": 10**8 + 1000 * count, "profile": {"seconds.start-up": 3}}
    counts = {"candidates": count, "rounds": 8, "ipm_iterations": 60, "cg_iterations": 200}
    run = Run(solver="dist-truss", status="local_optimum", verified=True, **costs, **counts)
    return Entry(suite="sizing", problem="hollow-beam", grid=str(count), ranks=1, product=run)


def test_start_up_does_not_flatter_the_exponents(bench, tmp_path):
    entries = [beam_entry(count) for count in (100_000, 20, 10_240, 40_960)]
    fitted = exponents(beams(entries))
    assert [fitted["Own seconds"], fitted["Added memory"]] == pytest.approx([1.5, 1], abs=1e-3)
    Record({}, {}, entries).save(tmp_path / "run.json")
    code, out, _ = bench("--report", tmp_path / "run.json", "--plots", tmp_path)
    assert (code, "| 1.50 " in out.partition("Exponents")[2], (tmp_path / "sizing.png").exists()) == (0, True, True)
