"""Runs Python code or the command line on several ranks, under a real mpiexec and a time limit."""

import os
import shlex
import subprocess
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 300
"""Seconds. It only catches a hang, so it leaves time to compile the kernels on a busy machine."""

# Taken at import: once a test starts MPI in this process, its variables would confuse a nested mpiexec.
_ENVIRONMENT = dict(os.environ)
_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_orte_execute_quiet": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

Finished = subprocess.CompletedProcess[str]


def launcher(ranks: int | None) -> list[str]:
    """The words that start a command on `ranks` ranks. None means no launcher at all."""
    if ranks is None:
        return []
    return [*shlex.split(_ENVIRONMENT.get("DIST_TRUSS_MPIEXEC", "mpiexec")), "-n", str(ranks)]


def environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """The variables for a child process that imports the package and the tests from this checkout."""
    path = os.pathsep.join(filter(None, [str(ROOT), _ENVIRONMENT.get("PYTHONPATH")]))
    inherited = {name: value for name, value in _ENVIRONMENT.items() if name != "DIST_TRUSS_TERMINAL"}
    return {**_OPEN_MPI, "OMP_NUM_THREADS": "1", **inherited, "PYTHONPATH": path, **(extra or {})}


def run_python(
    ranks: int | None,
    arguments: Sequence[object],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
    check: bool = False,
) -> Finished:
    """Runs `python ARGUMENTS`. A hang fails the test, and so does a non-zero exit if `check` is set."""
    command = [*launcher(ranks), sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command,
        cwd=cwd,
        env=environment(env),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            # SIGTERM first, because mpiexec passes it on and a kill would orphan the ranks.
            process.terminate()
            try:
                stdout, stderr = process.communicate(timeout=15)
            except subprocess.TimeoutExpired:
                process.kill()
                stdout = stderr = ""
            raise AssertionError(f"still running after {timeout} s: {command}\n{stdout}\n{stderr}") from None
    if check and process.returncode != 0:
        raise AssertionError(f"exit {process.returncode}: {command}\n{stdout}\n{stderr}")
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def run_snippet(ranks: int | None, code: str, *arguments: object, check: bool = True, **options) -> Finished:
    """Runs indented source text. It goes through `-m mpi4py`, so a failed assert on one rank ends them all."""
    return run_python(ranks, ["-m", "mpi4py", "-c", textwrap.dedent(code), *arguments], check=check, **options)


def run_module(ranks: int | None, module: str, *arguments: object, check: bool = True, **options) -> Finished:
    """Runs a module such as `tests.support.x` as a script, in the same way as `run_snippet`."""
    return run_python(ranks, ["-m", "mpi4py", "-m", module, *arguments], check=check, **options)


def run_cli(ranks: int | None, *arguments: object, **options) -> Finished:
    """Runs `dist-truss ARGUMENTS`. The caller checks the exit code."""
    return run_python(ranks, ["-m", "dist_truss", *arguments], **options)
