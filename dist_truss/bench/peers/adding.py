"""The member adding of Weldeyesus and Gondzio (filter AP3, no overlapping bars) around any solver."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from dist_truss.bench.peers.candidates import first_structure, violators
from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.problem import Problem
from dist_truss.parallel.kernels import count

BETA = 1e-3
TOLERANCES = (1e-2, 1e-2, 1e-2, 1e-2, 1e-3, 1e-4, 1e-5)
"""The paper's optimality tolerance in each round. The last holds from then on."""
FEASIBILITY = 1e-6

Optimizer = Callable[[Ints, float], tuple[float, Floats, int]]
"""From bars and a tolerance to the objective, the duals of equilibrium, case by case, and the count of iterations."""


def add_members(problem: Problem, optimize: Optimizer, name: str, beta: float = BETA) -> dict[str, Any]:
    """The figures of a run. With a budget, a bar's score is the norm of its strains, and `volume` is sum l |q|."""
    started, inside = time.perf_counter(), 0.0
    nodes, lattice, free = problem.domain.nodes, problem.domain.lattice, ~problem.fixed
    assert lattice is not None, "the peer solves boxes only"
    limits = np.array([problem.material.tension, problem.material.compression] if problem.budget is None else [], float)
    reach = float(np.linalg.norm(np.ptp(nodes, axis=0) / np.ptp(lattice, axis=0)))
    diameter = float(np.linalg.norm(np.ptp(nodes, axis=0)))
    ground = count(nodes.shape[1]), np.ascontiguousarray(nodes.T), lattice
    keys = np.sort(first_structure(lattice) @ [len(nodes), 1])
    rounds = iterations = stage = 0
    while True:
        before = time.perf_counter()
        volume, duals, steps = optimize(np.column_stack(np.divmod(keys, len(nodes))), TOLERANCES[stage])
        inside, rounds, iterations = inside + time.perf_counter() - before, rounds + 1, iterations + steps

        moves = np.zeros_like(problem.loads)
        moves[:, free] = duals
        by_axis = np.ascontiguousarray(moves.transpose(0, 2, 1))
        while True:
            reach *= 2
            found, peak = violators(*ground, by_axis, limits, 1 + beta, reach * (1 + 1e-9))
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
        "profile": {f"seconds.{name}": inside, "seconds.other": seconds - inside},
    }
