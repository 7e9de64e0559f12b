"""Plain data. Nothing here imports MPI, PETSc or Numba."""
