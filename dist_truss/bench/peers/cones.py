"""Member adding around Clarabel, for the least compliance of a box. It has one second-order cone for each bar."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from dist_truss.bench.peers.adding import EARLY_TOLERANCES, FEASIBILITY, Solution, add_members
from dist_truss.bench.peers.command import run_peer
from dist_truss.bench.peers.forms import statics
from dist_truss.model.arrays import Ints
from dist_truss.model.options import Options
from dist_truss.model.problem import Problem


def solve(problem: Problem, variant: str, threads: int = 1) -> dict[str, Any]:
    """The compliance is (least sum of length * |forces|)^2 / (young * budget), with loads times sqrt(weight)."""
    assert problem.budget is not None
    assert problem.material.young is not None
    weighted = replace(problem, loads=np.sqrt(problem.case_weights)[:, None, None] * problem.loads)
    # The square doubles the gap.
    gap = math.sqrt(1 + Options.gap) - 1
    found = add_members(weighted, partial(_optimize, weighted, variant, threads), "clarabel", gap)
    compliance = found["volume"] ** 2 / (problem.material.young * problem.budget)
    proven = None if found["gap"] is None else (1 + found["gap"]) ** 2 - 1
    return found | {"volume": problem.budget, "objective": compliance, "gap": proven}


def _optimize(problem: Problem, variant: str, threads: int, bars: Ints, tolerance: float) -> Solution:
    """max f.u with |elongations| <= length for each bar. The forces are its duals, so they take no columns."""
    lengths, equilibrium, loads = statics(problem, bars)
    cases, length, force = len(loads), lengths.min(), np.abs(loads).max()
    rows = np.eye(cases + 1)[:, 1:]
    matrix = sparse.hstack([sparse.kron(-equilibrium.T, row[:, None], format="csc") for row in rows.T], format="csc")
    matrix.eliminate_zeros()
    sides = np.kron(lengths / length, np.eye(cases + 1)[0])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, threads, variant
    settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.tol_feas = FEASIBILITY if tolerance < EARLY_TOLERANCES[-1] else tolerance
    settings.iterative_refinement_enable = False  # It doubles the time, and saves no iteration.
    cones, quadratic = [clarabel.SecondOrderConeT(cases + 1)] * len(bars), sparse.csc_matrix((loads.size,) * 2)
    found = clarabel.DefaultSolver(quadratic, -loads.ravel() / force, matrix, sides, cones, settings).solve()
    if str(found.status) not in ("Solved", "AlmostSolved"):
        raise RuntimeError(f"Clarabel ended with the status {found.status}")
    forces = np.reshape(found.z, (len(bars), cases + 1))[:, 1:] * force
    volume, residual = lengths @ np.linalg.norm(forces, axis=1), np.abs(equilibrium @ forces + loads.T).max() / force
    duals = np.reshape(found.x, loads.shape) * length
    return Solution(float(volume), float(residual), duals, found.iterations, str(found.status))


if __name__ == "__main__":
    run_peer(solve, "faer")
