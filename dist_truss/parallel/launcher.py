"""What the launcher's environment says about this process, for commands that do not start MPI."""

import os

# Slurm comes last: mpiexec inside a batch job passes on the batch script's own values.
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_rank() -> int | None:
    """This process's rank, or None without a launcher."""
    return _first_number(_RANK_VARIABLES)


def launched_size() -> int:
    """How many processes the launcher started."""
    return _first_number(_SIZE_VARIABLES) or 1


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)
