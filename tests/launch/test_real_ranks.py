"""launch/python with the real MPI and PETSc of the environment that runs the tests."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from dist_truss.gallery import example_path
from tests.support.ranks import ROOT, TIMEOUT, environment

pytestmark = pytest.mark.skipif(
    not Path(sys.prefix, "state/petsc").exists(), reason="this environment was not made by launch/setup"
)

REPORT = """
import os, sys
from mpi4py import MPI
from petsc4py import PETSc
cores = MPI.COMM_WORLD.allreduce(len(os.sched_getaffinity(0)), MPI.MIN)
PETSc.Sys.Print(PETSc.COMM_WORLD.size, cores)
sys.exit(3)
"""
AWAIT_SIGNAL = """
import signal, sys, time
from mpi4py import MPI
caught, world = [], MPI.COMM_WORLD
signal.signal(int(sys.argv[1]), lambda number, frame: caught.append(number))
world.Barrier()
if world.rank == 0:
    print("ready", flush=True)
deadline = time.monotonic() + 60
while not caught and time.monotonic() < deadline:
    time.sleep(0.01)
counts = world.gather(len(caught))
if world.rank == 0:
    print(counts, flush=True)
sys.exit(4)
"""


def start(ranks: int, *arguments: str) -> subprocess.Popen[str]:
    variables = environment({"DIST_TRUSS_ENV": sys.prefix})
    command = [ROOT / "launch/python", "-n", str(ranks), "-c", *arguments]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command, env=variables, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    )


def test_unpinned_ranks_form_one_job_and_exit_with_no_banner():
    process = start(3, REPORT)
    assert process.communicate(timeout=TIMEOUT) == (f"3 {len(os.sched_getaffinity(0))}\n", "")
    assert process.returncode == 3


def test_solve_without_a_count_reads_a_pipe_and_gives_an_error_once(tmp_path):
    def solve(text):
        command = [ROOT / "launch/run", "solve", "/dev/stdin", "--grid", "9x5", "--json"]
        options = {"env": environment({"DIST_TRUSS_ENV": sys.prefix}), "cwd": tmp_path, "timeout": TIMEOUT}
        return subprocess.run(command, input=text, capture_output=True, text=True, **options)

    assert '"status": "optimal"' in solve(example_path("half-wheel").read_text()).stdout
    refused = solve("[domain")
    assert (refused.returncode, refused.stderr.count("error:")) == (2, 1)


# A terminal sends Ctrl-C to the whole process group.
@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGUSR1)]
)
def test_a_signal_reaches_each_rank_once_and_leaves_it_to_finish(send, number):
    process = start(2, AWAIT_SIGNAL, str(int(number)))
    assert process.stdout.readline() == "ready\n"
    send(process.pid, number)
    assert process.communicate(timeout=TIMEOUT)[0] == "[1, 1]\n"
    assert process.returncode == 4
