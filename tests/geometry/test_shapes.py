import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from dist_truss.geometry.shapes import bounds, checked_shape
from dist_truss.model.errors import InputError
from dist_truss.model.shapes import Ball, Box, Cylinder, Mesh, Polygon
from tests.geometry.solids import box_triangles, cube_triangles, soup, torus, volume_of

CUBE = box_triangles([0, 0, 0], [1, 1, 1])
TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
SHEET = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])

REFUSED = [
    (Box([0, 1], [2, 1]), r"\[0, 1\] to \[2, 1\] has no area.* in y"),
    (Box([0, 0], [1, 1, 1]), "other corner must be a point of 2 numbers"),
    (Ball([0, 0], 0), "radius is 0"),
    (Ball([0, np.inf], 1), r"finite.*\[0, inf\]"),
    (Cylinder([1, 2, 3], [1, 2, 3], 1), r"no volume.*\[1, 2, 3\]"),
    (Cylinder([0, 0, 0], [1, 2, 3], np.nan), "radius is nan"),
    (Polygon([[0, 0], [1]]), "list of points of 2 numbers"),
    (Polygon(np.empty((0, 2))), "0 distinct corners"),
    (Polygon([[0, 0], [1, 1], [1, 1], [0, 0]]), "2 distinct corners"),
    (Polygon([[0, 0], [0.1, 0.3], [0.3, 0.9]]), "no area"),
    (Polygon([[0, 0], [2, 2], [2, 0], [0, 2]]), r"itself at \[1, 1\], where the edge from \[0, 0\] to \[2, 2\] meets"),
    (Polygon([[0, 0], [4, 0], [4, 2], [2, 0], [0, 2]]), r"itself at \[2, 0\]"),
    (Polygon([[0, 0], [4, 0], [3, 0], [3, 2]]), r"itself at \[3, 0\]"),
    (soup(CUBE[1:]), r"not closed: the edge from \[0, ., .\] to \[0, ., .\] belongs to 1 face .*3 open edges"),
    (soup(np.float32([TRIANGLE, TRIANGLE]) / 10), r"not closed: the edge from \[0, 0, 0\] to \[0.1, 0, 0\]"),
    (Mesh(SHEET, [[0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3]]), "no volume"),
    (Mesh(SHEET, [[0, 1, 1]]), "no volume"),
    (Mesh(SHEET, []), "no faces"),
    (Mesh(SHEET, [[0, 1, 2, 3]]), "rows of 3 whole numbers"),
    (Mesh(SHEET, [[0, 1, 2], [1, 2, 4]]), r"face 1 of the mesh is \[1, 2, 4\], but there are 4 vertices"),
]


@pytest.mark.parametrize(("shape", "message"), REFUSED)
def test_bad_shapes_are_refused_with_the_place(shape, message):
    with pytest.raises(InputError, match=message):
        checked_shape(shape)


def test_normal_forms_and_bounds():
    assert_array_equal(bounds(checked_shape(Box([2, 0], [1, 3]))), [[1, 0], [2, 3]])
    assert_array_equal(bounds(checked_shape(Ball([2, 0], 1))), [[1, -1], [3, 1]])
    assert_allclose(bounds(checked_shape(Cylinder([0, 0, 0], [3, 4, 0], 5))), [[-4, -3, -5], [7, 7, 5]])
    polygon = checked_shape(Polygon([[0, 0], [1, 0], [1, 0], [2, 0], [0, 3], [1e-17, 0]]))
    assert polygon.points.tolist() == [[0, 0], [1, 0], [2, 0], [0, 3]]
    assert_array_equal(bounds(polygon), [[0, 0], [2, 3]])


def test_simple_polygons_are_those_of_shapely():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(600):
        points = rng.integers(0, 5, (rng.integers(3, 8), 2))
        try:
            accepted = checked_shape(Polygon(points * 0.1 + 3)) is not None
        except InputError:
            accepted = False
        assert accepted == shapely.Polygon(points).is_valid, points
        verdicts.add(accepted)
    assert verdicts == {True, False}


def test_a_polygon_of_many_corners():
    angles = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * (2 + np.cos(50 * angles))[:, None]
    assert len(checked_shape(Polygon(points)).points) == 100_000
    points[[70_000, 70_001]] = points[[70_001, 70_000]]
    with pytest.raises(InputError, match="crosses or touches itself"):
        checked_shape(Polygon(points))


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_a_messy_mesh_comes_out_clean(noise):
    rng, clean = np.random.default_rng(0), torus(20, 10)
    faces = np.vstack([clean.faces, clean.faces[::7], clean.faces[::21], clean.faces[:5, [0, 0, 1]]])
    triangles = clean.vertices[rng.permuted(rng.permutation(faces), axis=1)]
    mesh = checked_shape(soup(triangles + noise * rng.normal(size=triangles.shape)))
    assert (len(mesh.vertices), len(mesh.faces)) == (200, 400)
    assert volume_of(mesh) == pytest.approx(abs(volume_of(clean)))
    again = checked_shape(mesh)
    assert_array_equal(again.vertices[again.faces], mesh.vertices[mesh.faces])


@pytest.mark.parametrize("seed", range(10))
def test_cubes_face_outwards_however_they_touch(seed):
    rng = np.random.default_rng(seed)
    cells = rng.random((5, 5, 5)) < rng.uniform(0.3, 0.95)
    apart = np.concatenate([box_triangles(corner, corner + 1, rng) for corner in np.argwhere(cells)])
    for triangles in (cube_triangles(cells, rng), apart):
        assert volume_of(checked_shape(soup(rng.permutation(triangles)))) == pytest.approx(cells.sum())


def test_shells_within_shells_alternate():
    shells = [CUBE * size - size / 2 for size in (4, 3, 2)] + [CUBE + 5]
    assert volume_of(checked_shape(soup(np.concatenate(shells)))) == pytest.approx(64 - 27 + 8 + 1)
