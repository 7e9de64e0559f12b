"""Runs a module as a whole child process, and leaves nothing of it behind."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from dist_truss.model.errors import InputError

GRACE = 3.0
"""Seconds for a launcher to end its ranks, which on other machines only it can do."""

# Options for PETSc would change what is measured, and a parent's rank would confuse the children's launcher.
_DROPPED = ("PETSC_OPTIONS", "DIST_TRUSS_TERMINAL", "OMPI_COMM_WORLD_", "PMI_", "PMIX_RANK", "PMIX_NAMESPACE")
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


class Finished(NamedTuple):
    code: int | None
    """None if the cap came first."""
    seconds: float
    peak_bytes: int | None
    """The sum of the ranks' peaks, in which shared libraries count once for each."""
    printed: dict[str, Any]
    """The JSON object on standard output, or an empty one."""
    complaint: str
    """The end of standard error."""


def launcher(ranks: int) -> list[str]:
    words = shlex.split(os.environ.get("DIST_TRUSS_MPIEXEC", "")) or ["mpiexec"]
    if not shutil.which(words[0]):
        raise InputError(f"there is no launcher {words[0]!r}. Name one in DIST_TRUSS_MPIEXEC.")
    return [*words, "-n", str(ranks)]


def run_module(words: Sequence[str], folder: Path, prefix: Sequence[str] = (), cap: float | None = None) -> Finished:
    """Time `PREFIX python -m WORDS` from its start to its exit. Every rank must see `folder`."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_DROPPED)} | _ONE_THREAD
    with (
        tempfile.TemporaryDirectory(dir=folder) as peaks,
        tempfile.TemporaryFile("w+", errors="replace") as out,
        tempfile.TemporaryFile("w+", errors="replace") as err,
    ):
        command = [*prefix, sys.executable, "-P", "-m", "dist_truss.bench.metered", peaks, *words]
        started = time.perf_counter()
        child = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
        )
        try:
            code = _wait(child, cap)
            seconds = time.perf_counter() - started
        finally:
            _end(child)
        out.seek(0)
        err.seek(0)
        objects = [line for line in out if line.startswith('{"') and code is not None]
        printed = json.loads(objects[-1]) if objects else {}
        peak = sum(int(path.read_text() or 0) for path in Path(peaks).iterdir())
        return Finished(code, seconds, peak or None, printed, "".join(err.readlines()[-3:]).strip())


def _wait(child: subprocess.Popen[bytes], cap: float | None) -> int | None:
    # `wait` with a timeout polls, and would add up to 50 ms to the time.
    waiter = threading.Thread(target=child.wait, daemon=True)
    waiter.start()
    waiter.join(cap)
    return child.returncode


def _end(child: subprocess.Popen[bytes]) -> None:
    family = _family(child.pid)
    try:
        if child.returncode is None:
            child.terminate()
            with suppress(subprocess.TimeoutExpired):
                child.wait(GRACE)
    finally:
        for pid in family | _family(child.pid):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)
        child.kill()
        child.wait()


def _family(leader: int) -> set[int]:
    """The leader's session and its descendants. Launchers put ranks in groups, or sessions, of their own."""
    parents, family = {}, set()
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, ValueError):
            _state, parent, _group, session = path.read_bytes().rpartition(b")")[2].split()[:4]
            parents[int(path.parent.name)] = int(parent)
            if int(session) == leader:
                family.add(int(path.parent.name))
    while born := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= born
    return family
