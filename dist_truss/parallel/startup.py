"""Starts PETSc as a library: it reads PETSC_OPTIONS, and leaves our arguments and signals alone."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py import MPI


def start_petsc(comm: MPI.Comm) -> None:
    """Collective. Does nothing where the caller has already imported PETSc."""
    if "petsc4py.PETSc" in sys.modules:
        return
    import petsc4py
    from mpi4py import MPI

    # PETSc starts and ends collectively on its own world, and ranks outside `comm` may never come here.
    world = MPI.COMM_WORLD if comm.size == MPI.COMM_WORLD.size else MPI.COMM_SELF
    petsc4py.init(["dist-truss", "-no_signal_handler"], comm=world)
