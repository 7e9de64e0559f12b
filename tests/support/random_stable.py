"""Seeded problems with stability, all feasible and small enough for Clarabel, that vary what a user may vary."""

from dataclasses import replace

import numpy as np

from dist_truss.model.problem import Domain, Material, Problem
from dist_truss.model.shapes import Box
from tests.support.boxes import box_domain
from tests.support.random_problems import UNITS, random_case, random_supports

KINDS = ("grid", "void", "own nodes", "own bars", "short bars")
GRIDS = {2: [(3, 2), (3, 3), (4, 3), (5, 2), (5, 3), (7, 2)], 3: [(2, 2, 2), (3, 2, 2)]}
VOID_GRIDS = [(3, 3), (4, 3), (5, 3)]


def random_stable(seed: int) -> Problem:
    rng = np.random.default_rng([seed, 6])
    kind, cases = str(rng.choice(KINDS, p=[0.4, 0.15, 0.15, 0.15, 0.15])), int(rng.integers(1, 4))
    supports = str(rng.choice(["pins", "rollers", "edge", "sliding edge"], p=[0.3, 0.3, 0.3, 0.1]))
    length, force, stress = UNITS[str(rng.choice(list(UNITS)))]
    box = _box(rng, kind, length)
    fixed = _supports(rng, box, supports)
    loads = np.array([_pushing_case(rng, box, fixed) * force * rng.uniform(0.5, 1) for _ in range(cases)])
    domain, extent = _restricted(rng, box, kind, fixed.any(axis=1) | loads.any(axis=(0, 2))), np.ptp(box.nodes, 0).max()

    factors = rng.choice([0.0, 1.0, 1.0, 2.0, 3.5], cases)
    factors[rng.integers(cases)] = rng.choice([1.0, 2.5])
    compression = stress * (1.0 if rng.random() < 0.3 else 10 ** rng.uniform(-0.5, 0.5))
    young = compression * factors.max() * 10 ** rng.uniform(0.6, 1.3)
    # Nothing would carry the weight of a truss that slides.
    heavy = rng.random() < 0.3 and supports != "sliding edge"
    weight = min(stress, compression) / extent * 10 ** rng.uniform(-2.5, -1.3) if heavy else 0.0
    return Problem(
        domain=domain,
        material=Material(stress, float(compression), float(young), float(weight)),
        fixed=fixed,
        loads=loads,
        cases=tuple(f"case {number + 1}" for number in range(cases)),
        title=f"Seed {seed}: {kind}, {len(fixed)} nodes in {box.dimension}D, supports: {supports}",
        name=f"stable-{seed}",
        joint_cost=float(extent * 10 ** rng.uniform(-2, -0.5)) if rng.random() < 0.3 else 0.0,
        stability=tuple(map(float, factors)),
    )


def _box(rng, kind, length) -> Domain:
    grids = VOID_GRIDS if kind == "void" else GRIDS[int(rng.integers(2, 4))]
    grid = rng.permutation(rng.choice(grids))
    size = (grid - 1) * (1.0 if rng.random() < 0.5 else 2 ** rng.uniform(-0.6, 0.6, len(grid)))
    low = rng.choice([0.0, 3.0]) * length * rng.uniform(-1, 1, len(grid))
    return box_domain(low, low + size * length / size.max(), tuple(grid))


def _supports(rng, box, kind) -> np.ndarray:
    """They leave no rotation free, which the loads alone might make unstable."""
    while True:
        fixed = random_supports(rng, box, kind)
        held = box.lattice[fixed.any(axis=1)]
        if np.linalg.matrix_rank(held - held[0]) >= box.dimension - 1:
            break
    if kind == "sliding edge" and box.dimension == 3:
        across = np.flatnonzero(~fixed.any(axis=0))[0]
        fixed[fixed.any(axis=1), across] = True
    return fixed


def _pushing_case(rng, box, fixed) -> np.ndarray:
    """Loads that lean towards the supports, since those that pull away stiffen the truss."""
    loads = random_case(rng, box, fixed)
    loaded = loads.any(axis=1, keepdims=True)
    inwards = (box.nodes[fixed.any(axis=1)].mean(axis=0) - box.nodes) * fixed.any(axis=0) * loaded
    return loads * rng.uniform(0.1, 0.6) + inwards / (np.abs(inwards).max() or 1.0)


def _restricted(rng, box, kind, in_use) -> Domain:
    """The same nodes, or nearly, with candidates that are always enough for a rigid truss."""
    nodes, lattice = box.nodes, box.lattice
    cell = np.ptp(nodes, axis=0) / lattice.max(axis=0)
    if kind == "void":
        corner = nodes[0] + cell * rng.integers(lattice.max(axis=0))
        return replace(box, voids=(Box(corner + 0.2 * cell, corner + 0.7 * cell),))
    if kind == "own nodes":
        return Domain(nodes + ~in_use[:, None] * cell * rng.uniform(-0.3, 0.3, nodes.shape))
    if kind == "own bars":
        bars = np.column_stack(np.triu_indices(len(nodes), 1))
        steps = lattice[bars[:, 1]] - lattice[bars[:, 0]]
        rigid = np.all((steps == 0) | (steps == 1), axis=1)
        return Domain(nodes, bars=rng.permutation(bars[rigid | (rng.random(len(bars)) < 0.4)]))
    if kind == "short bars":
        return replace(box, max_length=float(np.linalg.norm(cell) * rng.uniform(1.05, 1.6)))
    return box
