"""Children are measured whole, and none outlives a cap or a signal."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from dist_truss.bench.process import launcher, run_module
from tests.support.ranks import environment

SLEEPER = """
import os, pathlib, sys, time
pathlib.Path(sys.argv[1], f"{os.getpid()}.pid").touch()
time.sleep(100)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, value in environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), os.environ["PYTHONPATH"]]))
    (tmp_path / "sleeper.py").write_text(SLEEPER)
    return tmp_path


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def alive(folder):
    def runs(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    return [path.stem for path in folder.glob("*.pid") if runs(path.stem)]


def test_memory_is_summed_over_ranks_in_a_clean_environment(folder, monkeypatch):
    monkeypatch.setenv("PETSC_OPTIONS", "-ksp_view")
    (folder / "hog.py").write_text("import os\nassert 'PETSC_OPTIONS' not in os.environ\nlen(b'x' * 100_000_000)")
    finished = run_module(["hog"], folder, launcher(2))
    assert finished.code == 0
    assert 200e6 < finished.peak_bytes < 290e6


def test_a_cap_ends_the_child(folder):
    assert run_module(["sleeper", str(folder)], folder, cap=0.3).code is None
    assert not alive(folder)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_every_rank(folder, number):
    code = f"""
import pathlib, signal
from dist_truss.bench import process, series
signal.signal(signal.SIGINT, signal.default_int_handler)
with series._signals_interrupt():
    process.run_module(["sleeper", {str(folder)!r}], pathlib.Path({str(folder)!r}), process.launcher(2))
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL, env=dict(os.environ)) as parent:
        started = eventually(lambda: len(alive(folder)) == 2)
        # `timeout` signals twice, and a user may well do so.
        for _ in range(200):
            parent.send_signal(number)
            time.sleep(1e-4)
    assert started
    assert eventually(lambda: not alive(folder))
