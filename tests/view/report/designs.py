"""Results made from arrays, whose every figure a test can foresee."""

from dataclasses import replace

import numpy as np

from dist_truss.model.events import Round
from dist_truss.model.options import Options
from dist_truss.model.problem import Domain, Material, Problem
from dist_truss.model.result import Result, Summary

FEET = np.array([[0.0, 0.0, 0.0], [6.0, 0.0, 0.0], [3.0, 7.0, 0.0]])
APEX = np.array([3.0, 4.0, 12.0])
AREAS = np.array([3.0, 4.0, 2.0])
FORCES = np.array([[26.0, -13.0, 0.0], [-6.5, -19.5, -5.0]])
"""Of the tripod's legs, in "wind" and "snow". The first two legs are 13 long."""


def result_of(problem, bars, areas, forces) -> Result:
    nodes = problem.domain.nodes
    volume = float(areas @ np.linalg.norm(nodes[bars[:, 1]] - nodes[bars[:, 0]], axis=1))
    summary = Summary(
        status="optimal", volume=volume, objective=volume, lower_bound=volume / 1.0005, gap=5e-4, nodes=len(nodes),
        candidates=problem.domain.pairs, active_bars=len(bars), design_bars=len(bars), rounds=0, ipm_iterations=0,
        cg_iterations=0, ranks=1, seconds=0.1,
    )  # fmt: skip
    return Result(
        problem=problem, options=Options(), summary=summary, bars=bars, areas=areas, forces=forces,
        virtual_displacements=np.zeros(problem.loads.shape),
    )  # fmt: skip


def tripod(length=1.0, force=1.0, origin=0.0) -> Result:
    """In "wind" one leg pulls, one pushes and one is idle. In "snow" all push."""
    legs = (APEX - FEET) / np.linalg.norm(APEX - FEET, axis=1, keepdims=True)
    loads = np.zeros((2, 4, 3))
    loads[:, 3] = force * FORCES @ legs
    fixed = np.repeat([[True], [True], [True], [False]], 3, axis=1)
    stress = force / length**2
    domain = Domain(origin + length * np.vstack([FEET, APEX]))
    problem = Problem(domain, Material(10 * stress, 5 * stress), fixed, loads, ("wind", "snow"), "Tripod")
    return result_of(problem, np.array([[0, 3], [1, 3], [2, 3]]), AREAS * length**2, FORCES * force)


def thicket(count) -> Result:
    """Random ties, not in equilibrium, with one thick strut along the front edge of their box, from node 0 to 1."""
    rng = np.random.default_rng(0)
    nodes = np.vstack([[[0, 0, 0], [2, 0, 0]], rng.uniform([0, 0.1, 0], [2, 1, 1], (count // 4, 3))])
    order = 2 + np.lexsort((nodes[2:, 2], (4 * nodes[2:, 1]).astype(int), (8 * nodes[2:, 0]).astype(int)))
    ties = np.vstack([np.column_stack([order[:-step], order[step:]]) for step in (1, 7, 20, 45, 90)])[: count - 1]
    areas = np.concatenate([[2.0], 10 ** rng.uniform(-4, -1, len(ties))])
    fixed, loads = np.zeros(nodes.shape, dtype=bool), np.zeros((1, *nodes.shape))
    fixed[0], loads[0, 1, 0] = True, -2.0
    problem = Problem(Domain(nodes), Material(1.0, 1.0), fixed, loads, ("load",), "Thicket")
    return result_of(problem, np.vstack([[[0, 1]], ties]), areas, np.where(areas > 1, -areas, areas)[None])


def with_problem(result, **changes) -> Result:
    return replace(result, problem=replace(result.problem, **changes))


def with_summary(result, **changes) -> Result:
    return replace(result, summary=replace(result.summary, **changes))


def with_rounds(result, *figures) -> Result:
    """Each of `figures` is a round's objective and bound."""
    rounds = [
        Round(number, 10, 2, objective, bound, objective / bound - 1 if bound else np.inf, 2, 9, 0.1 * number)
        for number, (objective, bound) in enumerate(figures, start=1)
    ]
    return replace(result, rounds=tuple(rounds))
