"""`python -m dist_truss.bench.steps FORM START GRID` times the subgradient method's steps on a plane cantilever.

Each node is joined to its eight neighbours. The linear FORM has one load case, and the conic one two. The START `rest`
is a run of the scheme, whose steps spread out from the load. From `noise`, each step falls on a random place and nearly
every bar is violated, which is the worst case for the caches and for the binary table.
"""

import json
import sys
import time
import tracemalloc

import numpy as np

from dist_truss.bench.peers.candidates import first_structure
from dist_truss.bench.suites import STEP_COST
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.subgradient.kernels import Cone
from dist_truss.subgradient.scheme import Scheme

STEPS = 4_000_000
H = 0.05
"""In units of the spacing, so it is about the violation that the scheme allows."""
NOISE = 30.0
"""The deviation of the displacements that `noise` starts from, in units of the spacing."""

Truss = tuple[Floats, Flags, Ints, Ints, Floats, Cone]


def measure(form: str, start: str, grid: tuple[int, ...], steps: int = STEPS) -> dict[str, float]:
    _started(_cantilever(form, (3, 3)))  # Loading the kernels is no part of the time or the memory.
    _, fixed, first, _, loads, _ = truss = _cantilever(form, grid)
    tracemalloc.start()
    scheme, peak = _started(truss), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    noise = np.where(fixed[:, None], 0.0, np.random.default_rng(0).normal(0, NOISE, loads.shape))
    cost = _from_rest(scheme, steps) if start == "rest" else _from_noise(scheme, steps, noise, len(first))
    used = 100 * np.mean(scheme.averages().areas > 0)
    return {"Bars": len(first), "Bytes per bar": peak / len(first), "Bars stepped on, %": float(used), STEP_COST: cost}


def _started(truss: Truss) -> Scheme:
    scheme = Scheme(*truss)
    scheme.start(H)
    scheme.run(1)
    scheme.averages()
    return scheme


def _from_rest(scheme: Scheme, steps: int) -> float:
    scheme.run(2 * steps)
    before, started = scheme.steps, time.process_time_ns()
    scheme.run(steps)
    return (time.process_time_ns() - started) / (scheme.steps - before)


def _from_noise(scheme: Scheme, steps: int, noise: Floats, bars: int) -> float:
    """It starts again after a step for each bar, so that the noise dies down alike at every size."""
    spent = taken = 0
    while taken < steps // 4:
        scheme.start(H, noise)
        started = time.process_time_ns()
        scheme.run(bars)
        spent, taken = spent + time.process_time_ns() - started, taken + scheme.steps
    return spent / taken


def _cantilever(form: str, grid: tuple[int, ...]) -> Truss:
    lattice = np.indices(grid).reshape(2, -1).T
    first, second = first_structure(lattice).T
    loads = np.zeros((len(lattice), 2, 2))
    loads[-grid[1], 0, 1], loads[-1, 1, 1] = -1, 1
    fixed, conic = np.repeat(lattice[:, :1] == 0, 2, axis=1), form == "conic"
    return lattice.astype(float), fixed, first, second, loads if conic else loads[:, :1], Cone(normed=conic)


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], sys.argv[2], tuple(map(int, sys.argv[3].split("x"))))))
