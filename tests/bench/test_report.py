"""The model recovers a law that made its data, and the report says what each figure is."""

import pytest

from dist_truss.bench.model import CostModel, Network, cut_nodes
from dist_truss.bench.record import Entry, Record, Run
from dist_truss.bench.report import measurements
from dist_truss.cli.main import main


def made_up(side, ranks, suite="model"):
    nodes, interface = side * side, 20 + 2 * cut_nodes([side, side], ranks)
    profile = {
        "seconds.start-up": 0.5,
        "seconds.cg": 1e-2 * nodes / ranks,
        "seconds.pricing": 1e-3 * nodes / ranks + 1e-5 * nodes,
        "seconds.interface_factor": 1e-7 * interface**2,
        "messages.interface": 100,
        "bytes.interface": 800 * interface,
    }
    seconds = sum(value for key, value in profile.items() if key.startswith("seconds"))
    sizes = {"nodes": nodes, "candidates": nodes**2 // 2, "active_bars": 9 * nodes, "peak_bytes": 10**8 + 9000 * nodes}
    run = Run(solver="dist-truss", status="optimal", seconds=seconds, ipm_iterations=50, profile=profile, **sizes)
    run.verified, run.volume = True, 3.0
    return Entry(suite=suite, problem="square", grid=f"{side}x{side}", ranks=ranks, product=run)


def entries():
    return [made_up(side, ranks) for side in (50, 100, 200) for ranks in (1, 2)]


def test_the_cuts_of_a_square_and_a_cube():
    assert [cut_nodes([8, 8], ranks) for ranks in (1, 2, 4, 16)] == [0, 8, 16, 48]
    assert cut_nodes([4, 4, 4], 8) == 48


def test_the_model_recovers_the_law():
    model = CostModel(entries(), Network())
    predicted = model.predict(model.bases[-1], 256).phases
    assert predicted.pop("network") > 0
    assert predicted == pytest.approx(made_up(200, 256).product.part("seconds"))
    assert model.limit(model.bases[-1])[1] == "interface_factor"


def test_a_slow_network_becomes_the_limit():
    model = CostModel(entries(), Network(latency=1))
    assert model.limit(model.bases[0])[1] == "network"


def test_a_capped_peer_gives_a_lower_limit_and_a_wrong_volume_is_a_fault():
    entry = made_up(50, 2)
    entry.peers = [Run(solver="highs ipx", status="capped", seconds=7 * entry.product.seconds)]
    assert "at least 7.0" in measurements(Record({}, {}, [entry]))
    assert not entry.faults
    entry.peers.append(Run(solver="highs hipo", status="optimal", seconds=entry.product.seconds, volume=2.9))
    entry.published = 2.999
    assert (entry.speed_up, len(entry.faults)) == (1, 2)


def test_a_stored_run_gives_tables_predictions_and_plots(tmp_path, capsys):
    growth = [made_up(side, 2, "growth") for side in (50, 100)]
    growth[0].peers = [Run(solver="highs ipx", status="optimal", seconds=100, volume=3.0)]
    Record({}, {}, entries() + growth).save(tmp_path / "run.json")
    assert main(["bench", "--report", str(tmp_path / "run.json"), "--plots", str(tmp_path / "plots")]) == 0
    out = capsys.readouterr().out
    assert "4,096 | predicted" in out
    assert "Bytes per added bar" in out
    assert {path.stem for path in (tmp_path / "plots").iterdir()} == {"speed-up", "phases", "growth", "scaling"}
