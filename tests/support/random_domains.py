"""Seeded small problems on domains that are no boxes, each with its candidates as Shapely finds them.

Some are infeasible: a void may cut the domain in two, bars may be too few, and a span may be too heavy.
"""

import numpy as np
import shapely

from dist_truss.geometry.shapes import checked_shape
from dist_truss.model.problem import Domain, Material, Problem
from dist_truss.model.shapes import Box, Polygon
from tests.support.random_problems import UNITS

KINDS = ("grid", "scattered", "short bars", "own bars", "cloud")
MOST_NODES = {1: 90, 2: 55, 3: 40}


def random_domain_problem(seed: int) -> tuple[Problem, np.ndarray]:
    rng = np.random.default_rng([seed, 4])
    cases, kind = int(rng.choice([1, 1, 2, 3])), str(rng.choice(KINDS, p=[0.5, 0.15, 0.1, 0.15, 0.1]))
    length, force, stress = UNITS[str(rng.choice(list(UNITS)))]
    domain, bars = _domain(rng, kind, MOST_NODES[cases], length)
    nodes, extent = domain.nodes, np.ptp(domain.nodes, axis=0).max()
    fixed = np.zeros(nodes.shape, bool)
    if rng.random() < 0.5:
        fixed[np.argsort(nodes[:, 0])[: rng.integers(3, 7)]] = True
    else:
        fixed[rng.choice(len(nodes), domain.dimension + rng.integers(2), replace=False)] = True
    loads = np.zeros((cases, *nodes.shape))
    for case in loads:
        loaded = rng.choice(np.flatnonzero(~fixed[:, 0]), rng.integers(1, 4), replace=False)
        case[loaded] = force * rng.normal(size=(len(loaded), domain.dimension))
    ratio = 1.0 if rng.random() < 0.4 else float(10 ** rng.uniform(-0.7, 0.7))
    weight = float(stress / extent * 10 ** rng.uniform(-3, 0.6)) if rng.random() < 0.5 else 0.0
    joint = float(extent * 10 ** rng.uniform(-3, 0)) if rng.random() < 0.4 else 0.0
    material, names = Material(stress, stress * ratio, unit_weight=weight), tuple(map(str, range(cases)))
    return Problem(domain, material, fixed, loads, names, f"Seed {seed}: {kind}", joint_cost=joint), bars


def _domain(rng, kind, most_nodes, length):
    origin = rng.choice([0.0, 3.0, 1e3]) * length * rng.uniform(-1, 1, 2)
    if kind == "cloud":
        nodes = length * rng.random((rng.integers(8, most_nodes // 2), 3)) * 2 ** rng.uniform(-2, 1, 3)
        return Domain(nodes), np.column_stack(np.triu_indices(len(nodes), 1))
    while True:
        side = int(rng.integers(6, 15))
        outline, holes = _star(rng, side), [_hole(rng, side) for _ in range(rng.integers(3))]
        if not all(shape.is_valid and shape.area > 0 for shape in (outline, *holes)):
            continue
        # To the stated tolerance, which matters only to scattered nodes.
        region = outline.difference(shapely.union_all(holes)).buffer(1e-6 * np.ptp(outline.exterior.xy, axis=1).max())
        lattice = np.indices((side + 1, side + 1)).reshape(2, -1).T
        points = rng.uniform(0, side, lattice.shape) if kind == "scattered" else lattice.astype(float)
        inside = shapely.covers(region, shapely.points(points))
        if 12 <= inside.sum() <= most_nodes:
            break
    points, lattice = points[inside], np.ascontiguousarray(lattice[inside])
    bars = np.column_stack(np.triu_indices(len(points), 1))
    bars = bars[shapely.covers(region, shapely.linestrings(points[bars]))]
    scale = length / side * (1 if rng.random() < 0.5 else 2 ** rng.uniform(-1, 1, 2))

    def placed(shape):
        corners = np.array(shape.exterior.coords[:-1]) * scale + origin
        is_box = shape.equals(shape.envelope)
        return checked_shape(Box(corners.min(axis=0), corners.max(axis=0)) if is_box else Polygon(corners))

    nodes, limit, own = points * scale + origin, None, None
    if kind == "short bars":
        limit = float(np.max(scale) * rng.uniform(1, 4))
        bars = bars[np.linalg.norm(nodes[bars[:, 1]] - nodes[bars[:, 0]], axis=1) <= limit]
    if kind == "own bars":
        own = bars = bars[rng.permutation(len(bars))[: int(len(nodes) * 2 ** rng.uniform(1, 5))]]
    lattice = lattice if kind in ("grid", "short bars") else None
    return Domain(nodes, lattice, own, limit, placed(outline), tuple(map(placed, holes))), bars


def _star(rng, side):
    """Its corners are grid points, so that many bars graze them or run along its edges."""
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(4, 11)))
    radii = side * rng.uniform(0.15, 0.7, len(angles))[:, None]
    corners = np.clip(np.rint(side / 2 + radii * np.column_stack([np.cos(angles), np.sin(angles)])), 0, side)
    return shapely.Polygon(corners)


def _hole(rng, side):
    corner = rng.integers(1, side - 1, 2)
    if rng.random() < 0.5:
        return shapely.box(*corner, *(corner + rng.integers(1, 4, 2)))
    return shapely.Polygon(corner + rng.integers(-4, 5, (3, 2)) / 2)
