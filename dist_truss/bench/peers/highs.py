"""The member adding of Weldeyesus and Gondzio (filter AP3, no overlapping bars) around HiGHS's interior-point codes."""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from dist_truss.bench.peers import forms
from dist_truss.bench.peers.candidates import first_structure, violators
from dist_truss.io.problem import read_problem
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.problem import Problem
from dist_truss.parallel.kernels import count

BETA = 1e-3
TOLERANCES = (1e-2, 1e-2, 1e-2, 1e-2, 1e-3, 1e-4, 1e-5)
"""The paper's optimality tolerance in each round. The last holds from then on."""
FEASIBILITY = 1e-6
MOST_CORNER_CASES = 3
"""With more load cases, 2^cases columns for each bar cost more than the rows for the areas."""

Form = Callable[[Problem, Ints], forms.Program]


def solve(problem: Problem, variant: str, threads: int = 1, form: Form | None = None) -> dict[str, Any]:
    started, inside = time.perf_counter(), 0.0
    form = form or (forms.corners if len(problem.cases) <= MOST_CORNER_CASES else forms.areas)
    nodes, lattice, free = problem.domain.nodes, problem.domain.lattice, ~problem.fixed
    assert lattice is not None, "the peer solves boxes only"
    limits = np.array([problem.material.tension, problem.material.compression], float)
    reach = float(np.linalg.norm(np.ptp(nodes, axis=0) / np.ptp(lattice, axis=0)))
    diameter = float(np.linalg.norm(np.ptp(nodes, axis=0)))
    ground = count(nodes.shape[1]), np.ascontiguousarray(nodes.T), lattice
    keys = np.sort(first_structure(lattice) @ [len(nodes), 1])
    rounds = iterations = stage = 0
    while True:
        program = form(problem, np.column_stack(np.divmod(keys, len(nodes))))
        before = time.perf_counter()
        volume, duals, steps = _optimize(program, variant, threads, TOLERANCES[stage])
        inside, rounds, iterations = inside + time.perf_counter() - before, rounds + 1, iterations + steps

        moves = np.zeros_like(problem.loads)
        moves[:, free] = program.mixing.T @ duals[: len(moves) * free.sum()].reshape(len(moves), -1)
        by_axis = np.ascontiguousarray(moves.transpose(0, 2, 1))
        while True:
            reach *= 2
            found, peak = violators(*ground, by_axis, limits, 1 + BETA, reach * (1 + 1e-9))
            new = np.setdiff1d(found, keys, assume_unique=True)
            if len(new) or reach >= diameter:
                break
        last = len(TOLERANCES) - 1
        if not len(new) and stage == last:
            break
        keys, stage = np.union1d(keys, new), min(stage + 1, last) if len(new) else last
    seconds = time.perf_counter() - started
    return {
        "status": "optimal",
        "volume": volume,
        "gap": volume * peak / float(np.vdot(problem.loads, moves)) - 1,
        "nodes": len(nodes),
        "candidates": problem.domain.pairs,
        "active_bars": len(keys),
        "rounds": rounds,
        "ipm_iterations": iterations,
        "profile": {"seconds.highs": inside, "seconds.other": seconds - inside},
    }


def _optimize(program: forms.Program, variant: str, threads: int, tolerance: float) -> tuple[float, Floats, int]:
    """The objective, the rows' duals and the count of iterations."""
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
    return info.objective_function_value, np.array(solution.row_dual), info.ipm_iteration_count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem")
    parser.add_argument("--grid")
    parser.add_argument("--variant", default="ipx")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    problem = read_problem(arguments.problem, arguments.grid).problem
    print(json.dumps(solve(problem, arguments.variant, arguments.threads)))


if __name__ == "__main__":
    main()
