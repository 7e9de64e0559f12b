"""Clarabel and SCS on the relaxed stability problem."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dist_truss.bench.peers.conic_form import conic_program
from dist_truss.model.arrays import Ints
from dist_truss.model.problem import Problem


class Answer(NamedTuple):
    status: str
    """In the solver's own words."""
    volume: float
    bound: float
    """The dual objective, which is a bound only as far as the dual point is feasible."""
    iterations: int
    residual: float
    """The larger of the primal and the dual one, as the solver measures them."""


def by_clarabel(problem: Problem, bars: Ints, tolerance: float, emphasis: float = 1.0, **options: Any) -> Answer:
    import clarabel

    program, settings = conic_program(problem, bars, np.tril_indices, emphasis), clarabel.DefaultSettings()
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    for name, value in ({"verbose": False, "max_threads": 1} | tolerances | options).items():
        setattr(settings, name, value)
    cones = [clarabel.ZeroConeT(program.equations), clarabel.NonnegativeConeT(program.inequalities)]
    cones += map(clarabel.PSDTriangleConeT, program.orders)
    quadratic = sparse.csc_matrix((len(program.costs),) * 2)
    found = clarabel.DefaultSolver(quadratic, program.costs, program.matrix, program.sides, cones, settings).solve()
    volume, bound = found.obj_val * program.unit, found.obj_val_dual * program.unit
    return Answer(str(found.status), volume, bound, found.iterations, max(found.r_prim, found.r_dual))


def by_scs(problem: Problem, bars: Ints, tolerance: float, **options: Any) -> Answer:
    import scs

    program = conic_program(problem, bars, np.triu_indices)
    data = {"A": program.matrix, "b": program.sides, "c": program.costs}
    cones = {"z": program.equations, "l": program.inequalities, "s": program.orders}
    settings = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": 10**8, "verbose": False} | options
    found = scs.SCS(data, cones, **settings).solve()["info"]
    volume, bound = found["pobj"] * program.unit, found["dobj"] * program.unit
    return Answer(found["status"], volume, bound, found["iter"], max(found["res_pri"], found["res_dual"]))
