"""Broken packages that shadow the real ones, and the variables that launchers set."""

HYDRA = {"PMI_SIZE": "3", "MPI_LOCALNRANKS": "3"}
BATCH_SCRIPT = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "4", "SLURM_PROCID": "0", "SLURM_LOCALID": "0"}
NUMPY_2 = "raise ValueError('numpy.dtype size changed, may indicate binary incompatibility. Expected 96, got 88')"


def step(tasks, rank=0):
    """Plain srun, which offers no process manager."""
    names = {"SLURM_JOBID": 7, "SLURM_NODELIST": "localhost", "SLURM_STEPID": 0, "SLURM_STEP_ID": 0}
    names |= {"SLURM_STEP_NUM_TASKS": tasks, "SLURM_PROCID": rank, "SLURM_LOCALID": rank}
    return BATCH_SCRIPT | {name: str(value) for name, value in names.items()}


def shadow(folder, module, source):
    """The variables under which `module` is this source."""
    package, name = module.split(".")
    (folder / "fakes" / package).mkdir(parents=True, exist_ok=True)
    (folder / "fakes" / package / "__init__.py").write_text("__version__ = '0'")
    (folder / "fakes" / package / f"{name}.py").write_text(source)
    return {"PYTHONPATH": f"{folder / 'fakes'}:{__file__.rpartition('/tests/')[0]}"}


def petsc_of(scalar):
    return f"import numpy, types\ndef ImportPETSc(): return types.SimpleNamespace(ScalarType=numpy.{scalar})"
