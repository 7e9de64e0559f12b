"""Keeps an exception on one rank from leaving the others waiting for ever."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

from dist_truss.model.errors import InfeasibleError, InputError, PlatformError, StoppedError

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")

COLLECTIVE = (InputError, InfeasibleError, PlatformError, StoppedError)


@contextmanager
def abort_on_error(comm: MPI.Comm, collective: tuple[type[BaseException], ...] = COLLECTIVE) -> Iterator[None]:
    """Ends the job with exit code 1 if the block raises.

    The `collective` errors pass, because every rank raises them alike. On a single rank everything passes.
    """
    try:
        yield
    except collective:
        raise
    except BaseException as error:
        if comm.size == 1:
            raise
        try:
            if not isinstance(error, BrokenPipeError | KeyboardInterrupt):
                sys.stderr.write(f"dist-truss: rank {comm.rank} of {comm.size} failed:\n{traceback.format_exc()}")
            for stream in (sys.stderr, sys.stdout):
                with suppress(OSError):
                    stream.flush()
        finally:
            comm.Abort(1)
        raise


def on_root(comm: MPI.Comm, task: Callable[[], T]) -> T:
    """Runs `task` on rank 0, and gives every rank its value or its InputError. Collective."""
    outcome: T | InputError | None = None
    if comm.rank == 0:
        try:
            outcome = task()
        except InputError as error:
            outcome = error
    shared: T | InputError = comm.bcast(outcome, root=0)
    if isinstance(shared, InputError):
        raise shared
    return shared
