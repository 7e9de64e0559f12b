"""What can only be known by trying."""

import time
from typing import Any

# Two bars at 45 degrees carry a unit load to a wall at unit distance: each has a force of 1 / sqrt(2) and a length of
# sqrt(2). The uniform shear u = (0, -2 x) strains no bar by more than 1 and does the same work, so 2 is the optimum.
PROBLEM = {
    "domain": {"box": [[0, -1], [1, 1]], "grid": [5, 9]},
    "material": {"tension": 1, "compression": 1},
    "support": [{"box": [[0, -1], [0, 1]], "fix": "xy"}],
    "load": [{"at": [1, 0], "force": [0, -1]}],
}
VOLUME, GAP = 2.0, 1e-4
FACTORIZATIONS = {
    "petsc": "cholesky",
    "cholmod": "cholesky",
    "mumps": "cholesky",
    "mkl_pardiso": "cholesky",
    "superlu": "lu",
    "superlu_dist": "lu",
    "umfpack": "lu",
}


def solve(comm: Any) -> dict[str, Any]:
    from dist_truss import api

    started = time.monotonic()
    summary = api.solve(api.build_problem(PROBLEM), comm, gap=GAP).summary
    figures = {"volume": float(summary.volume), "lower_bound": float(summary.lower_bound)}
    return {"status": summary.status, "ranks": comm.size, "seconds": time.monotonic() - started, **figures}


def factorizations() -> dict[str, bool]:
    """Whether each solves a small system on this rank. PETSc's own list of its packages changes between versions."""
    return {package: _factorizes(package, kind) for package, kind in FACTORIZATIONS.items()}


def _factorizes(package: str, kind: str, size: int = 6) -> bool:
    from petsc4py import PETSc

    matrix = PETSc.Mat().createAIJ((size, size), nnz=3, comm=PETSc.COMM_SELF)
    for row in range(size):
        for column in range(max(row - 1, 0), min(row + 2, size)):
            matrix.setValue(row, column, 4.0 if row == column else -1.0)
    matrix.assemble()
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    known, right = matrix.createVecs()
    known.setArray(range(size))
    matrix.mult(known, right)
    factor, found = PETSc.PC().create(PETSc.COMM_SELF), known.duplicate()
    try:
        factor.setOperators(matrix)
        factor.setType(kind)
        factor.setFactorSolverType(package)
        factor.apply(right, found)
        return bool(abs(found.array - known.array).max() < 1e-10)
    except PETSc.Error:
        return False
    finally:
        factor.destroy()
