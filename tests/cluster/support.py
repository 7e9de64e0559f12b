"""Submitting as a user does, and waiting for what follows."""

import contextlib
import functools
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

import dist_truss
from tests.support.ranks import ROOT, TIMEOUT, environment, run_python

PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
WHEEL = ("half-wheel", "--grid", "21x11")
WHEEL_VOLUME = 3.1708421
AWKWARD = "a b'c\"d $(touch ran) `touch ran` $HOME %j\\ #;&*\nhetjob \N{LATIN SMALL LETTER E WITH ACUTE}"
_INHERITED = ("SLURM", "SBATCH_", "SRUN_", "OMPI_", "PRTE_", "PMI", "DIST_TRUSS_MPIEXEC", "PYTHONPATH", "PETSC_OPTIONS")

# Holds rank 0 at its second checkpoint until a signal comes, so that a test meets a job in mid-run on any machine.
HOLD = """\
import os, signal, sys, time

def hold(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith(".ckpt") and os.path.exists(arguments[1]):
        try:
            os.remove(os.environ["HOLD"])
        except FileNotFoundError:
            return
        heard = []
        for number in (signal.SIGUSR1, signal.SIGTERM):
            handler = signal.getsignal(number)
            signal.signal(number, lambda *arguments, handler=handler: (heard.append(1), handler(*arguments)))
        os.symlink(str(os.getpid()), os.environ["HOLD"] + ".reached")
        abandoned = time.monotonic() + 900
        while not heard and time.monotonic() < abandoned:
            time.sleep(0.02)
        time.sleep(float(os.environ.get("LINGER", 0)))

sys.addaudithook(hold)
"""


def clean_environment():
    """As in a new shell, outside any job, so that nothing can reach a site's own Slurm."""
    kept = {name: value for name, value in environment().items() if not name.startswith(_INHERITED)}
    return kept | {"PATH": PATH, "OMPI_MCA_mpi_yield_when_idle": "1"}


@functools.cache
def is_open_mpi():
    code = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.get_vendor())"
    return "Open MPI" in run_python(None, ["-c", code], check=True).stdout


def submit(cwd, *arguments, code=0, env=None):
    command = [ROOT / "launch/submit", *map(str, arguments)]
    env = clean_environment() | (env or {})
    run = subprocess.run(
        command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert run.returncode == code, run.stderr
    return run


def wait_until(condition, what, timeout=TIMEOUT):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.1)
    return value


def end_processes_with(variable):
    """Kills whatever has inherited NAME=VALUE, where the value is a scratch path of the test's."""
    for path in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            if os.fsencode(variable) in path.read_bytes().split(b"\0"):
                os.kill(int(path.parent.name), signal.SIGKILL)


def proven(path, volume=WHEEL_VOLUME, ranks=2):
    summary = dist_truss.load_result(path).summary
    assert (summary.status, summary.ranks) == ("optimal", ranks)
    assert summary.volume == pytest.approx(volume, rel=1e-3)
    return summary


class Hold:
    def __init__(self, folder):
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(HOLD)
        (folder / "hold").touch()
        self.variables = {"PYTHONPATH": str(folder), "HOLD": str(folder / "hold")}
        self._link = folder / "hold.reached"

    def reached(self):
        """The process id of the rank that is held, once there is one."""
        return self._link.is_symlink() and int(os.readlink(self._link))
