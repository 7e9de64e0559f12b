"""`solve`, and the commands that read its result, as a user runs them."""

import json
import shutil
from dataclasses import asdict

import h5py
import pytest

from dist_truss import Options, load_result
from dist_truss.cli.main import main
from dist_truss.gallery import example_path
from tests.support.ranks import run_cli, run_python

SMALL = ["solve", "cantilever", "--grid", "5x3"]
CANTILEVER = example_path("cantilever").read_text()


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    words = ["solve", "half-wheel", "--grid", "21x11", "--gap", "1e-6", "--json", "--plot", "wheel.svg"]
    return folder, run_cli(2, *words, cwd=folder, env={"PETSC_OPTIONS": "-log_view"}, check=True)


def patched_cli(ranks, patch, words, folder):
    """Runs the command line after `patch` has arranged a mishap."""
    code = f"import sys\nfrom dist_truss import api\nfrom dist_truss.cli.main import main\n{patch}\nsys.exit(main())"
    return run_python(ranks, ["-c", code, *words], cwd=folder)


def test_the_summary_is_alone_on_standard_output(solved):
    folder, run = solved
    summary = json.loads(run.stdout)
    assert (summary["status"], summary["ranks"], summary["candidates"]) == ("optimal", 2, 26565)
    assert summary["volume"] == pytest.approx(3.1708421, rel=1e-5)
    assert summary == asdict(load_result(folder / "half-wheel.h5").summary)
    assert sorted(path.name for path in folder.iterdir()) == ["half-wheel.h5", "wheel.svg"]
    assert run.stderr.count("lower bound") == 1
    assert "PETSc Performance Summary" in run.stderr
    assert "\x1b" not in run.stderr


def test_verify_accepts_the_result_and_rejects_a_tampered_one(solved, tmp_path, capsys):
    copy = shutil.copy(solved[0] / "half-wheel.h5", str(tmp_path / "copy.h5"))
    assert main(["verify", copy]) == 0
    assert "FAILED" not in capsys.readouterr().out
    with h5py.File(copy, "r+") as file:
        file["areas"][...] = 0.9 * file["areas"][...]
    assert main(["verify", copy]) == 2
    out, err = capsys.readouterr()
    assert "FAILED" in out
    assert "rejected" in err
    assert "stress" in err


def test_export_writes_the_format_of_the_suffix(solved, tmp_path):
    assert main(["export", str(solved[0] / "half-wheel.h5"), str(tmp_path / "a.pdf")]) == 0
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_options_reach_the_solver_and_nothing_needless_is_imported(tmp_path):
    words = "--filter largest --fraction 0.5 --linear-solver direct --matrix assembled --no-warm-start --out a.h5"
    patch = "import atexit; atexit.register(lambda: print({'rich', 'matplotlib'} & set(sys.modules)))"
    run = patched_cli(None, patch, [*SMALL, *words.split()], tmp_path)
    assert run.returncode == 0, run.stderr
    assert run.stdout.split()[:2] == ["status", "optimal"]
    assert run.stdout.endswith("set()\n")
    chosen = Options(filter="largest", fraction=0.5, linear_solver="direct", matrix="assembled", warm_start=False)
    assert load_result(tmp_path / "a.h5").options == chosen


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("typo.toml", "Did you mean 'force'?"),
        ("good.toml --grid 100001x100001", "of memory"),
        ("good.toml --grid 1001x1001 --no-member-adding", "of memory"),
        ("good.toml --out missing/a.h5", "there is no folder missing"),
        ("good.toml --out good.toml", "this is the problem file"),
        ("good.toml --out a.png --plot a.png", "this is the result file"),
        ("good.toml --plot a.bmp", "a.bmp"),
    ],
)
def test_bad_input_gets_one_message_before_any_solving(tmp_path, words, message):
    (tmp_path / "good.toml").write_text(CANTILEVER)
    (tmp_path / "typo.toml").write_text(CANTILEVER.replace("force", "forse"))
    run = run_cli(2, "solve", *words.split(), cwd=tmp_path)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1), run.stderr
    assert message in run.stderr
    assert len(list(tmp_path.iterdir())) == 2


def test_loads_that_nothing_can_carry_exit_3(tmp_path):
    (tmp_path / "slides.toml").write_text(CANTILEVER.replace('"xy"', '"x"'))
    run = run_cli(2, "solve", "slides.toml", "--grid", "5x3", "--json", cwd=tmp_path)
    assert (run.returncode, json.loads(run.stdout)["status"]) == (3, "infeasible")
    assert run.stderr.count("dist-truss: infeasible") == 1
    assert not (tmp_path / "slides.h5").exists()


def test_a_stopped_run_writes_its_design_and_exits_4(tmp_path):
    patch = """
from dataclasses import replace
def stopped(*arguments, solve=api.solve, **options):
    result = solve(*arguments, **options)
    return replace(result, summary=replace(result.summary, status="stopped"))
api.solve = stopped
"""
    assert patched_cli(2, patch, SMALL, tmp_path).returncode == 4
    assert load_result(tmp_path / "cantilever.h5").summary.status == "stopped"


def test_a_folder_lost_during_the_solve_hangs_nobody(tmp_path):
    (tmp_path / "out").mkdir()
    patch = """
import shutil
def lose_folder(*arguments, solve=api.solve, **options):
    shutil.rmtree("out", ignore_errors=True)
    return solve(*arguments, **options)
api.solve = lose_folder
"""
    run = patched_cli(2, patch, [*SMALL, "--out", "out/a.h5"], tmp_path)
    assert (run.returncode, run.stderr.count("dist-truss: error"), "Traceback" in run.stderr) == (1, 1, False)
    assert "volume" in run.stdout


def test_an_exception_on_one_rank_exits_1(tmp_path):
    patch = "api.solve = lambda problem, comm, **options: 1 / 0 if comm.rank else comm.barrier()"
    run = patched_cli(2, patch, SMALL, tmp_path)
    assert (run.returncode, run.stderr.count("ZeroDivisionError")) == (1, 1)


def test_a_problem_with_files_and_a_joint_cost_keeps_its_files_safe(tmp_path, capsys):
    nodes = "x;y\n0;0\n0;10\n20;5\n"
    (tmp_path / "n.csv").write_text(nodes)
    text = CANTILEVER.replace("box = [[0, 0], [20, 10]]\ngrid = [21, 11]", 'nodes = "n.csv"\nmax_length = 30')
    (tmp_path / "a.toml").write_text(text + "[design]\njoint_cost = 2\n")
    assert "the problem's own n.csv" in run_cli(None, "solve", "a.toml", "--plot", "n.csv", cwd=tmp_path).stderr
    run = run_cli(2, "solve", "a.toml", "--gap", "1e-6", cwd=tmp_path, check=True)
    assert "3 nodes, up to 3 candidates" in run.stderr
    rows = dict(line.replace(",", "").split()[:2] for line in run.stdout.splitlines())
    assert [float(rows["volume"]), float(rows["objective"])] == pytest.approx([85, 85 * (1 + 2 / 425**0.5)])
    assert main(["export", str(tmp_path / "a.h5"), str(tmp_path / "n.csv")]) == 2
    assert (tmp_path / "n.csv").read_text() == nodes
    (tmp_path / "n.csv").unlink()
    assert main(["verify", str(tmp_path / "a.h5")]) == 0
