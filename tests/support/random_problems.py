"""Seeded small box problems, all feasible, that vary everything a user may vary."""

import numpy as np

from dist_truss.model.problem import Domain, Material, Problem
from tests.support.boxes import box_domain

# Typical length, force and stress.
UNITS = {"unit": (1.0, 1.0, 1.0), "SI": (10.0, 1e5, 355e6), "N and mm": (1e4, 1e5, 355.0)}
SUPPORTS = ("pins", "rollers", "edge", "sliding edge", "one pin", "none")
# By the count of cases, so that HiGHS needs under a second.
MOST_NODES = {1: 80, 2: 48, 3: 36, 4: 30}


def random_problem(seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    dimension, cases = int(rng.integers(2, 4)), int(rng.integers(1, 5))
    units, supports = str(rng.choice(list(UNITS))), str(rng.choice(SUPPORTS, p=[0.25, 0.2, 0.25, 0.1, 0.1, 0.1]))
    length, force, stress = UNITS[units]
    domain = _domain(rng, dimension, MOST_NODES[cases], length)
    fixed = random_supports(rng, domain, supports)
    magnitudes = 10 ** rng.uniform(-4 if rng.random() < 0.3 else -0.3, 0, cases)
    loads = np.array([random_case(rng, domain, fixed) * force * share for share in magnitudes / magnitudes.max()])
    ratio = 1.0 if rng.random() < 0.3 else float(10 ** rng.uniform(-1, 1))
    grid = "x".join(str(count) for count in domain.lattice.max(axis=0) + 1)
    return Problem(
        domain=domain,
        material=Material(stress, stress * ratio),
        fixed=fixed,
        loads=loads,
        cases=tuple(f"case {number + 1}" for number in range(cases)),
        title=f"Seed {seed}: {grid}, {units}, supports: {supports}",
        name=f"random-{seed}",
    )


def _domain(rng, dimension, most_nodes, length) -> Domain:
    slender = rng.random() < 0.25
    while True:
        grid = rng.integers(2, 4 if slender else 13 - 2 * dimension + 1, dimension)
        if slender:
            grid[rng.integers(dimension)] = rng.integers(6, 21)
        if most_nodes / 5 <= grid.prod() <= most_nodes:
            break
    spacing = np.ones(dimension) if rng.random() < 0.4 else 2 ** rng.uniform(-1.2, 1.2, dimension)
    size = spacing * (grid - 1)
    size *= length * 2 ** rng.uniform(-1, 1) / size.max()
    low = rng.choice([0.0, 3.0, 1e5], p=[0.4, 0.4, 0.2]) * length * rng.uniform(-1, 1, dimension)
    return box_domain(low, low + size, tuple(grid))


def random_supports(rng, domain, kind) -> np.ndarray:
    lattice, dimension = domain.lattice, domain.dimension
    fixed = np.zeros(lattice.shape, dtype=bool)
    axis = rng.integers(dimension)
    side = lattice[:, axis] == rng.choice([0, lattice[:, axis].max()])
    corners = np.flatnonzero(side & np.all((lattice == 0) | (lattice == lattice.max(axis=0)), axis=1))
    if kind == "pins":
        fixed[corners if rng.random() < 0.5 else rng.choice(len(lattice), dimension, replace=False)] = True
    elif kind == "rollers":
        fixed[corners, axis] = True
        fixed[corners[0]] = True
        if dimension == 3:  # The opposite corner stops the spin about the pin.
            fixed[corners[-1], (axis + 1) % 3] = True
    elif kind == "edge":
        fixed[side] = True
    elif kind == "sliding edge":
        fixed[side, axis] = True
    elif kind == "one pin":
        fixed[rng.integers(len(lattice))] = True
    return fixed


def random_case(rng, domain, fixed) -> np.ndarray:
    """Loads that do no work on any free rigid motion, with a largest free component of 1."""
    motions = _free_motions(domain, fixed)
    while True:
        loaded = _loaded_nodes(rng, domain, fixed)
        loads = np.zeros(fixed.shape)
        if rng.random() < 0.5:
            loads[loaded] = rng.normal(size=(len(loaded), domain.dimension))
        else:
            loads[loaded, rng.integers(domain.dimension)] = rng.choice([-1.0, 1.0])
        if len(motions):
            # Balanced by the least forces on a few more nodes, as reactions would.
            held = rng.choice(len(loads), domain.dimension, replace=False)
            work = np.tensordot(motions, loads)
            reactions = np.linalg.lstsq(motions[:, held].reshape(len(motions), -1), -work, rcond=1e-3)[0]
            loads[held] += reactions.reshape(len(held), -1)
        largest = np.abs(loads[~fixed]).max()
        if largest > 0.1 and np.all(np.abs(np.tensordot(motions, loads)) < 1e-14 * largest):
            return loads / largest


def _loaded_nodes(rng, domain, fixed) -> np.ndarray:
    lattice, draw = domain.lattice, rng.random()
    if draw < 0.25:
        axis = rng.integers(domain.dimension)
        return np.flatnonzero(lattice[:, axis] == lattice[:, axis].max())
    loaded = rng.choice(len(lattice), 1 if draw < 0.65 else rng.integers(2, 6), replace=False)
    if fixed.any() and rng.random() < 0.25:
        return np.union1d(loaded, rng.choice(np.flatnonzero(fixed.any(axis=1)), 1))
    return loaded


def _free_motions(domain, fixed) -> np.ndarray:
    """The rigid motions that no support resists, of shape (motions, nodes, axes). A box has no other mechanism."""
    places = (domain.nodes - domain.nodes[0]) / np.ptp(domain.nodes, axis=0).max()
    units = np.eye(domain.dimension)
    shifts = [np.broadcast_to(unit, places.shape) for unit in units]
    turns = [np.outer(places @ a, b) - np.outer(places @ b, a) for i, a in enumerate(units) for b in units[:i]]
    motions = np.array(shifts + turns)
    resisted = motions[:, fixed]
    stiffness, combinations = np.linalg.eigh(resisted @ resisted.T)
    return np.tensordot(combinations[:, stiffness < 1e-10].T, motions, axes=1)
