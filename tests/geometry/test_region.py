import numpy as np
import pytest

from dist_truss.model.shapes import Ball, Box, Cylinder, Polygon
from tests.geometry.solids import box_triangles, lattice, region_of, soup

SQUARE, CUBE = Box([0, 0], [1, 1]), Box([0, 0, 0], [1, 1, 1])
ELL = Polygon([[0, 0], [1, 0], [1, 0.5], [0.5, 0.5], [0.5, 1], [0, 1]])
NOTCH = Box([0.4, 0], [0.6, 0.3])
WALL = Box([0.2, 0.2], [0.5, 0.8]), Box([0.5, 0.2], [0.8, 0.8])
DIAGONAL = Box([0.2, 0.2], [0.5, 0.5]), Box([0.5, 0.5], [0.8, 0.8])
SLANT = Polygon([[0, 0], [1, 0], [1, 0.333333], [0.5, 0.166667], [0.5, 1], [0, 1]])
CIRCLE, TOUCHING = Ball([0.5, 0.5], 0.25), Ball([0.5, 0.25], 0.25)
BORE, GRAZING = Cylinder([0.5, 0.5, 0], [0.5, 0.5, 1], 0.25), Cylinder([0.5, 0.25, -1], [0.5, 0.25, 2], 0.25)
ROD = Cylinder([0.5, 0.5, 0], [0.5, 0.5, 1], 0.5)

SEGMENTS = {
    "through a re-entrant corner": ([ELL], [0, 1], [1, 0], True),
    "just past a re-entrant corner": ([ELL], [1e-5, 1], [1, 1e-5], False),
    "along an edge and on": ([ELL], [1, 0.5], [0, 0.5], True),
    "across the open corner": ([ELL], [1, 0.5], [0.5, 1], False),
    "from outside": ([ELL], [1, 1], [0.9, 0.9], False),
    "of no length": ([ELL], [0.5, 0.5], [0.5, 0.5], True),
    "along a typed slant": ([SLANT], [0, 0], [1, 1 / 3], True),
    "under a notch": ([SQUARE, NOTCH], [0, 0], [1, 0], False),
    "between a notch's corners": ([SQUARE, NOTCH], [0.4, 0], [0.6, 0], False),
    "up to a notch": ([SQUARE, NOTCH], [0, 0], [0.4, 0], True),
    "along a notch's side": ([SQUARE, NOTCH], [0.4, 0], [0.4, 1], True),
    "a notch's diagonal": ([SQUARE, NOTCH], [0.4, 0], [0.6, 0.3], False),
    "along a void outside": ([SQUARE, Box([0.2, -1], [0.8, 0])], [0, 0], [1, 0], True),
    "along a shared wall": ([SQUARE, *WALL], [0.5, 0], [0.5, 1], False),
    "past a shared wall": ([SQUARE, *WALL], [0, 0.2], [1, 0.2], True),
    "between voids that share a corner": ([SQUARE, *DIAGONAL], [0, 1], [1, 0], True),
    "along voids that share a corner": ([SQUARE, *DIAGONAL], [0.5, 0], [0.5, 1], True),
    "through a slit": ([SQUARE, Box([0.5, 0], [0.50001, 0.8])], [0, 0.1], [1, 0.3], False),
    "under a slit": ([SQUARE, Box([0.5, 0], [0.50001, 0.8])], [0, 0], [1, 0], False),
    "through a crack": ([SQUARE, Box([0.5, 0], [0.5 + 1e-9, 0.8])], [0, 0.1], [1, 0.3], False),
    "along a half plane": ([SQUARE, Box([-1e30, 0.5], [1e30, 1e30])], [0, 0.5], [1, 0.5], True),
    "tangent to a circle": ([SQUARE, CIRCLE], [0, 0.25], [1, 0.25], True),
    "just into a circle": ([SQUARE, CIRCLE], [0, 0.25001], [1, 0.25001], False),
    "a chord": ([None, CIRCLE], [0.5, 0.25], [0.75, 0.5], False),
    "under a circle that touches the edge": ([SQUARE, TOUCHING], [0, 0], [1, 0], True),
    "between circles that touch": ([None, TOUCHING, Ball([0.5, 0.75], 0.25)], [0, 0.5], [1, 0.5], True),
    "a chord of a disc": ([CIRCLE], [0.5, 0.25], [0.75, 0.5], True),
    "along a bore": ([CUBE, BORE], [0.25, 0.5, 0], [0.25, 0.5, 1], True),
    "down a bore": ([CUBE, BORE], [0.5, 0.5, 0], [0.5, 0.5, 1], False),
    "over a bore's mouth": ([CUBE, BORE], [0, 0.4, 1], [1, 0.5, 1], False),
    "tangent to a bore's mouth": ([CUBE, BORE], [0, 0.25, 1], [1, 0.25, 1], True),
    "over a cylinder's end": ([None, BORE], [0, 0.4, 1], [1, 0.5, 1], True),
    "where a bore touches a face": ([CUBE, GRAZING], [0.5, 0, 0], [0.5, 0, 1], True),
    "across where a bore touches a face": ([CUBE, GRAZING], [0, 0, 0], [1, 0, 1], True),
    "along a rod": ([ROD, BORE], [0, 0.5, 0], [0, 0.5, 1], True),
    "along a rod cut in two": ([ROD, Cylinder([0.5, 0.5, 0.4], [0.5, 0.5, 0.6], 0.5)], [0, 0.5, 0], [0, 0.5, 1], False),
    "an edge under a notch": ([CUBE, Box([0.4, 0, 0], [0.6, 0.2, 0.2])], [0, 0, 0], [1, 0, 0], False),
    "a notch's rim": ([CUBE, Box([0.4, 0, 0], [0.6, 0.2, 0.2])], [0, 0.2, 0], [1, 0.2, 0], True),
}
POINTS = {
    "under a notch": ([SQUARE, NOTCH], [0.5, 0], False),
    "at a notch's corner": ([SQUARE, NOTCH], [0.4, 0], True),
    "near a notch's corner": ([SQUARE, NOTCH], [0.4001, 0], False),
    "on a shared wall": ([SQUARE, *WALL], [0.5, 0.5], False),
    "at the end of a shared wall": ([SQUARE, *WALL], [0.5, 0.2], True),
    "at a shared corner": ([SQUARE, *DIAGONAL], [0.5, 0.5], True),
    "in a cusp": ([SQUARE, Ball([0, 0], 1)], [1, 0], True),
    "at a corner that a circle covers": ([SQUARE, Ball([0, 0], 2**0.5)], [1, 1], False),
    "at the tip of a thin wedge": ([SQUARE, Polygon([[0, 0], [1, 0.01], [1, 1], [0, 1]])], [0, 0], True),
    "at a corner that a void takes": ([CUBE, Box([0, 0, 0], [0.5, 0.5, 0.5])], [0, 0, 0], False),
    "where a sphere touches a face": ([CUBE, Ball([0.5, 0.5, 0.25], 0.25)], [0.5, 0.5, 0], True),
    "in a bore's mouth": ([CUBE, BORE], [0.5, 0.5, 1], False),
    "on a bore's rim": ([CUBE, BORE], [0.25, 0.5, 1], True),
    "within the tolerance": ([SQUARE], [1 + 9e-7, 0.5], True),
    "past the tolerance": ([SQUARE], [1 + 2e-6, 0.5], False),
    "past a sharp tip": ([Polygon([[0, 0], [1, -1e-4], [1, 1e-4]])], [-1e-5, 0], False),
    "nowhere": ([SQUARE], [np.nan, 0.5], False),
    "in all of space": ([None], [3, 4], True),
}


@pytest.mark.parametrize(("shapes", "start", "end", "expected"), SEGMENTS.values(), ids=SEGMENTS)
def test_segments(shapes, start, end, expected):
    ends = np.array([start, end], dtype=float)
    assert region_of(*shapes).sees(ends, ends[::-1]).tolist() == [expected] * 2


@pytest.mark.parametrize(("shapes", "point", "expected"), POINTS.values(), ids=POINTS)
def test_points(shapes, point, expected):
    assert region_of(*shapes).contains(np.array([point], dtype=float)).tolist() == [expected]


def test_no_points():
    region, nothing = region_of(ELL), np.empty((0, 2))
    assert region.contains(nothing).shape == region.sees(nothing, nothing).shape == (0,)


def test_a_box_mesh_is_a_box():
    rng, points = np.random.default_rng(0), lattice(7, 7, 7) / 4 - 0.25
    starts, ends = points[rng.integers(len(points), size=(2, 20_000))]
    mesh = soup(box_triangles([0, 0, 0], [1, 1, 1], rng))
    np.testing.assert_array_equal(region_of(mesh).contains(points), (abs(points - 0.5) <= 0.5).all(axis=1))
    np.testing.assert_array_equal(region_of(None, mesh).contains(points), (abs(points - 0.5) >= 0.5).any(axis=1))
    for shapes in ([], [None]):
        seen = region_of(*shapes, CUBE).sees(starts, ends)
        assert 0 < seen.sum() < len(seen)
        np.testing.assert_array_equal(region_of(*shapes, mesh).sees(starts, ends), seen)


def test_the_tolerance_grows_only_where_single_precision_has_rounded():
    triangles = box_triangles([0, 0, 0], [1, 1, 1])
    assert region_of(soup(triangles + 1000.3)).tolerance == pytest.approx(1e-6, rel=1e-3)
    assert region_of(soup(np.float32(triangles + 1000))).tolerance == pytest.approx(1e-6, rel=1e-3)
    assert 6e-5 < region_of(soup(np.float32(triangles + 1000.3))).tolerance < 3e-4


def test_many_points_are_judged_as_each_is_alone():
    points = np.random.default_rng(0).uniform(-0.1, 1.1, (100_000, 2))
    expected = (abs(points - 0.5) < 0.5).all(axis=1) & (points < 0.5).any(axis=1)
    expected &= np.linalg.norm(points - 0.25, axis=1) > 0.1
    np.testing.assert_array_equal(region_of(ELL, Ball([0.25, 0.25], 0.1)).contains(points), expected)
