"""Member adding around HiGHS's interior-point codes, for the plastic layout of a box."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from dist_truss.bench.peers import forms
from dist_truss.bench.peers.adding import FEASIBILITY, Solution, add_members
from dist_truss.bench.peers.command import run_peer
from dist_truss.model.arrays import Ints
from dist_truss.model.problem import Problem

MOST_CORNER_CASES = 3
"""With more load cases, 2^cases columns for each bar cost more than the rows for the areas."""

Form = Callable[[Problem, Ints], forms.Program]


def solve(problem: Problem, variant: str, threads: int = 1, form: Form | None = None) -> dict[str, Any]:
    cases, free = len(problem.cases), int((~problem.fixed).sum())
    build = form or (forms.corners if cases <= MOST_CORNER_CASES else forms.areas)

    def optimize(bars: Ints, tolerance: float) -> Solution:
        program = build(problem, bars)
        found = _optimize(program, variant, threads, tolerance)
        return found._replace(duals=program.mixing.T @ found.duals[: cases * free].reshape(cases, free))

    return add_members(problem, optimize, "highs")


def _optimize(program: forms.Program, variant: str, threads: int, tolerance: float) -> Solution:
    """With the duals of all rows."""
    highs = highspy.Highs()
    options: dict[str, Any] = {
        "output_flag": False,
        "solver": variant,
        "presolve": "off",
        "run_crossover": "off",
        "threads": threads,
        "ipm_optimality_tolerance": tolerance,
        "primal_feasibility_tolerance": FEASIBILITY,
        "dual_feasibility_tolerance": FEASIBILITY,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused {name} = {value}")
    matrix, (rows, columns) = program.matrix, program.matrix.shape
    sizes = columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    bounds = np.zeros(columns), np.full(columns, np.inf), program.lower, program.upper
    entries = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(*sizes, program.costs, *bounds, *entries, np.zeros(columns, np.int32))
    highs.run()
    status, solution, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
    # HiGHS calls a point "unknown" if it meets the loose tolerance asked for but not its own final checks.
    usable = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kUnknown) and solution.dual_valid
    if not usable:
        raise RuntimeError(f"HiGHS ended with the status {highs.modelStatusToString(status)}")
    values = np.maximum(solution.col_value, 0)
    sides = matrix @ values
    residual = np.maximum(program.lower - sides, sides - program.upper).max() / np.abs(program.upper).max()
    duals, words = np.array(solution.row_dual), highs.modelStatusToString(status)
    return Solution(float(program.costs @ values), float(residual), duals, info.ipm_iteration_count, words)


if __name__ == "__main__":
    run_peer(solve, "ipx")
