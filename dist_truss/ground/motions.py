"""Rigid-body motions that the supports allow. A whole grid of bars resists every other motion."""

import itertools

import numpy as np

from dist_truss.model.arrays import Flags, Floats
from dist_truss.model.errors import InfeasibleError
from dist_truss.model.problem import Problem
from dist_truss.parallel.team import Team

IMBALANCE = 1e-7
"""The reaction, as a share of the largest load, that a pin may take while the loads still count as balanced."""


def pin_free_motions(problem: Problem, team: Team) -> Flags:
    """The supports, and one more for each motion that they leave free. Balanced loads put no force on these.

    Raises InfeasibleError, on all ranks, if a case's loads do not balance.
    """
    verdict = team.decide(_pins(problem) if team.rank == 0 else None)
    if isinstance(verdict, InfeasibleError):
        raise verdict
    fixed = problem.fixed.copy()
    fixed.reshape(-1)[verdict] = True
    return fixed


def _pins(problem: Problem) -> list[int] | InfeasibleError:
    nodes = problem.domain.nodes
    centre, extent = nodes.mean(axis=0), float(np.ptp(nodes, axis=0).max())
    modes = _rigid_modes((nodes - centre) / extent)
    held = np.vstack([modes[problem.fixed.reshape(-1)], np.zeros((modes.shape[1],) * 2)])
    _, singular, directions = np.linalg.svd(held, full_matrices=False)
    free = directions[singular <= 1e-9].T
    motions = modes @ free

    # Each pin goes where what is left of the motions is largest, so that small imbalances give small reactions.
    pins, left = [], motions.copy()
    for _ in range(free.shape[1]):
        pins.append(int(np.einsum("ij,ij->i", left, left).argmax()))
        row = left[pins[-1]]
        left = left - np.outer(left @ row, row / (row @ row))
    if not pins:
        return pins
    loads = np.where(problem.fixed, 0.0, problem.loads).reshape(len(problem.cases), -1)
    for case, work in zip(problem.cases, loads @ motions, strict=True):
        if np.abs(np.linalg.solve(motions[pins].T, work)).max() > IMBALANCE * np.abs(loads).max():
            motion = _describe(free, work, centre, extent)
            return InfeasibleError(
                f'No structure can carry load case "{case}": nothing resists {motion}. '
                "Add a support that does, or balance the loads."
            )
    return pins


def _rigid_modes(points: Floats) -> Floats:
    """One column for the translation along each axis, then one for the rotation in each plane."""
    size, axes = points.shape
    modes = np.zeros((size, axes, axes * (axes + 1) // 2))
    modes[:, :, :axes] = np.eye(axes)
    for column, (a, b) in enumerate(itertools.combinations(range(axes), 2), start=axes):
        modes[:, a, column], modes[:, b, column] = -points[:, b], points[:, a]
    return modes.reshape(size * axes, -1)


def _describe(free: Floats, work: Floats, centre: Floats, extent: float) -> str:
    """Words for a free motion on which the loads do work: a translation if there is one, else a rotation."""
    axes = len(centre)
    for axis in np.argsort(-np.abs(free[:axes] @ work)):
        if np.linalg.norm(free[axis]) > 1 - 1e-9 and abs(free[axis] @ work) > 1e-9 * np.linalg.norm(work):
            return f"a translation along {'xyz'[axis]}"
    motion = free @ work
    shift, turns = np.zeros(3), np.zeros(3)
    shift[:axes], turns[: len(motion) - axes] = motion[:axes], motion[axes:]
    spin = np.array([turns[2], -turns[1], turns[0]])
    pivot = centre + extent * np.cross(spin, shift)[:axes] / (spin @ spin)
    if axes == 2:
        return f"a rotation about {_point(pivot, extent)}"
    direction = spin / spin[np.abs(spin).argmax()]
    return f"a rotation about the line through {_point(pivot, extent)} along {_point(direction, 1.0)}"


def _point(values: Floats, scale: float) -> str:
    return "[" + ", ".join(f"{value if abs(value) > 1e-9 * scale else 0:.6g}" for value in values) + "]"
