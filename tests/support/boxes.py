"""Box problems built from arrays, without the problem reader."""

import numpy as np

from dist_truss.model.problem import Domain, Material, Problem


def box_domain(low, high, grid) -> Domain:
    lattice = np.indices(grid, dtype=np.int64).reshape(len(grid), -1).T.copy()
    nodes = np.column_stack(
        [np.linspace(a, b, n)[lattice[:, i]] for i, (a, b, n) in enumerate(zip(low, high, grid, strict=True))]
    )
    return Domain(nodes, lattice)


def box_problem(size, grid, supports, loads, title="") -> Problem:
    """`supports` holds (place, axes) and `loads` (case, place, force). None in a place matches a whole axis."""
    domain = box_domain([0] * len(size), size, grid)

    def select(place):
        return np.all([np.isclose(domain.nodes[:, i], x) for i, x in enumerate(place) if x is not None], axis=0)

    fixed = np.zeros(domain.nodes.shape, dtype=bool)
    for place, axes in supports:
        fixed[select(place)] |= [axis in axes for axis in "xyz"[: len(size)]]
    cases = tuple(dict.fromkeys(case for case, _, _ in loads))
    forces = np.zeros((len(cases), *domain.nodes.shape))
    for case, place, force in loads:
        forces[cases.index(case), select(place)] += force
    return Problem(domain, Material(1.0, 1.0), fixed, forces, cases, title)


def half_wheel(grid=(21, 11)) -> Problem:
    return box_problem((2, 1), grid, [((0, 0), "xy"), ((2, 0), "y")], [("load", (1, 0), (0, -1))], "Half-wheel")


def cantilever(grid=(21, 11)) -> Problem:
    return box_problem((20, 10), grid, [((0, None), "xy")], [("load", (20, 5), (0, -1))], "Cantilever")


def two_load_cantilever(grid=(13, 7)) -> Problem:
    loads = [("down", (2, 0), (0, -1)), ("up", (2, 1), (0, 1))]
    return box_problem((2, 1), grid, [((0, None), "xy")], loads, "Cantilever under two load cases")


def box_cantilever(grid=(5, 5, 5)) -> Problem:
    supports = [((0, y, z), "xyz") for y in (0, 1) for z in (0, 1)]
    return box_problem((2, 1, 1), grid, supports, [("load", (2, 0.5, 0.5), (0, 0, -1))], "Spatial cantilever")


def two_load_tower(grid=(3, 3, 7)) -> Problem:
    supports = [((x, y, 0), "xyz") for x in (0, 1) for y in (0, 1)]
    top, part = (0.5, 0.5, 3), 0.5**0.5
    loads = [("north-east", top, (part, part, 0)), ("south-east", top, (part, -part, 0))]
    return box_problem((1, 1, 3), grid, supports, loads, "Tower under two load cases")
