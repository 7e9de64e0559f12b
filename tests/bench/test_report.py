"""The model recovers a law that made its data, and the report says what each figure is."""

import math

import pytest

from dist_truss.bench.model import Network, fit_models
from dist_truss.bench.record import Entry, RankFigures, Record, Run
from dist_truss.bench.report import measurements
from dist_truss.cli.main import main


def made_up(side, ranks, suite="model"):
    nodes = side * side
    profile = {
        "seconds.start-up": 0.5,
        "seconds.cg": 1e-2 * nodes / ranks,
        "seconds.pricing": 1e-3 * nodes / ranks + 1e-5 * nodes,
        "seconds.coarse": 1e-4 * nodes * (1 + math.log2(ranks)),
        "messages.reduction": 100,
        "bytes.reduction": 800,
    }
    seconds = sum(value for key, value in profile.items() if key.startswith("seconds"))
    sizes = {"nodes": nodes, "candidates": nodes**2 // 2, "active_bars": 9 * nodes, "peak_bytes": 10**8 + 9000 * nodes}
    run = Run(solver="dist-truss", status="optimal", seconds=seconds, ipm_iterations=50, profile=profile, **sizes)
    run.verified, run.volume = True, 3.0
    return Entry(suite=suite, problem="square", grid=f"{side}x{side}", ranks=ranks, product=run)


def entries(counts=(1, 2, 4, 8)):
    return [made_up(side, ranks) for side in (50, 200) for ranks in counts]


def rows(text):
    """The rows of all tables, keyed by their headings."""
    found = []
    for block in text.split("\n\n"):
        lines = [[cell.strip() for cell in line.split("|")] for line in block.splitlines() if line.startswith("|")]
        found += [dict(zip(lines[0], line, strict=True)) for line in lines[2:]]
    return found


@pytest.mark.parametrize("counts", [(1, 2), (1, 2, 4, 8), (2, 3, 16)])
def test_the_model_recovers_the_law(counts):
    model = fit_models(entries(counts), Network())[-1]
    predicted = model.phases(4096)
    assert predicted.pop("network") > 0
    assert predicted == pytest.approx(made_up(200, 4096).product.phases)
    assert (model.limit(), model.misfit) == ((32, "coarse"), pytest.approx(0, abs=1e-9))


def test_a_slow_network_becomes_the_limit():
    assert fit_models(entries(), Network(latency=1))[0].limit() == (1, "network")


def test_simulated_runs_are_labelled_and_compared_only_with_their_like():
    real, simulated = [made_up(50, 1), made_up(50, 2)], [made_up(50, 1), made_up(50, 2)]
    for entry, time, peaks in zip(simulated, (30, 10), ({700: 100}, {260: 120, 250: 100}), strict=True):
        run, figures = entry.product, {"seconds": time, "busy_seconds": 9, "traffic_bytes": 10**6, "collectives": 7}
        run.clock, run.seconds = "simulated", time + 0.5
        run.per_rank = [RankFigures(peak_bytes=mb * 10**6, idle_bytes=peaks[mb] * 10**6, **figures) for mb in peaks]
        run.profile |= {"busiest.cg": 6, "mean_busy.cg": 4}
    text = measurements(Record({}, {}, real + simulated))
    two = [row for row in rows(text) if row.get("Ranks") == "2"]
    figures = {key: cell for row in two if row["Case"] == "square 50x50 (simulated)" for key, cell in row.items()}
    wanted = {"Speed-up": "3.00", "Imbalance": "1.50", "MB beyond idle": "150", "Share of one rank's": "0.250"}
    assert figures.items() >= wanted.items()
    assert [row["Simulated over real"] for row in two if "Real" in row] == [f"{10 / real[1].product.own_seconds:.2f}"]
    assert "6.00 / 4.00" in text
    assert "worst doubling takes 0.51 times as long: square 50x50, to 2" in text
    assert len(fit_models(real + simulated, Network())) == 2


def test_the_large_cases_are_set_against_the_yardstick_and_the_matrices_against_each_other():
    box, wheel, factored, assembled = (made_up(50, 2, suite) for suite in ("large", "large", "matrices", "matrices"))
    box.problem, box.grid = "box-cantilever", "21x11x11"
    box.peers = [Run(solver="highs hipo", status="proven", threads=2, seconds=wheel.product.seconds / 4)]
    factored.options, assembled.options = ["--matrix", "factored"], ["--matrix", "assembled"]
    assembled.product.seconds += factored.product.own_seconds
    text = measurements(Record({}, {}, [box, wheel, factored, assembled]))
    assert "21x11x11 (highs hipo, 2 threads)" in text
    for column, cells in {"Times the peer's": ["4.00", "4.00"], "Solve over the factored": ["", "2.00"]}.items():
        assert [row[column] for row in rows(text) if column in row] == cells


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
