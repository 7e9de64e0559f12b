"""Checks on a Problem that a script built or changed, which no file reader has seen."""

import math

import numpy as np

from dist_truss.model.errors import InputError
from dist_truss.model.problem import Problem


def check_problem(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}, not a Problem. Get one from load_problem().")
    nodes = problem.domain.nodes
    shape = np.shape(nodes)
    if len(shape) != 2 or shape[0] < 2 or shape[1] not in (2, 3):
        raise InputError(f"problem.domain.nodes has shape {shape}. Give two or more rows of 2 or 3 coordinates.")
    _check_array("domain.nodes", nodes, shape, "float64")
    _check_array("domain.lattice", problem.domain.lattice, shape, "int64")
    _check_array("fixed", problem.fixed, shape, "bool")
    _check_array("loads", problem.loads, (len(problem.cases), *shape), "float64")
    for name in ("tension", "compression"):
        if not 0 < (limit := getattr(problem.material, name)) < math.inf:
            raise InputError(f"problem.material.{name} = {limit}: must be positive and finite.")
    if not problem.loads[:, ~problem.fixed].any():
        raise InputError("problem.loads: every load is zero or on a support. Load a node that is free to move.")


def _check_array(name: str, array: object, shape: tuple[int, ...], dtype: str) -> None:
    if not isinstance(array, np.ndarray) or array.shape != shape or array.dtype != dtype:
        found = f"{array.dtype} of shape {array.shape}" if isinstance(array, np.ndarray) else type(array).__name__
        raise InputError(f"problem.{name} is {found}. Give a NumPy array of {dtype} with shape {shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"problem.{name} holds nan or inf. Give finite numbers.")
