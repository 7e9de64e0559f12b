"""Turns triangles as files hold them into a closed surface that faces outwards.

The file's own orientation is not trusted. A shell that lies wholly inside another is a cavity, and shells that
touch or overlap form one solid.
"""

from collections.abc import Callable

import numpy as np

from dist_truss.geometry.kernels.faces import fill_windings
from dist_truss.geometry.kernels.tree import build_tree
from dist_truss.geometry.kernels.validation import first_equal
from dist_truss.geometry.surface import Surface, with_area
from dist_truss.geometry.tolerance import TOLERANCE, relative_tolerance
from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.model.errors import InputError
from dist_truss.model.shapes import Mesh
from dist_truss.model.wording import counted, point_text

NO_VOLUME = "the mesh encloses no volume. Export the part as a solid, not as a sheet."


def checked_mesh(mesh: Mesh) -> Mesh:
    vertices = mesh.vertices + 0.0  # so that -0.0 has the bits of 0.0
    corners = _checked_indices(mesh.faces, len(vertices))
    vertices, corners = _used(vertices, first_equal(vertices.view(np.int64))[corners])
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    extent = float((high - low).max())
    if not extent:
        raise InputError(NO_VOLUME)
    local = (vertices - (low + high) / 2) / extent
    surface = _closed(vertices, local, corners, relative_tolerance([vertices], extent))
    return Mesh(*_used(vertices, _oriented(vertices, surface)))


def _checked_indices(faces: Ints, count: int) -> Ints:
    try:
        array = np.asarray(faces)
    except ValueError:
        raise InputError("the mesh's faces must be triangles, each a row of 3 vertex numbers.") from None
    if not array.size:
        raise InputError("the mesh has no faces. Export the part as a solid made of triangles.")
    whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == np.rint(array)).all())
    if array.ndim != 2 or array.shape[1] != 3 or not whole:
        raise InputError(
            f"the mesh's faces must be rows of 3 whole numbers, not {array.dtype} of shape {array.shape}. "
            "Split any larger face into triangles."
        )
    if array.min() < 0 or array.max() >= count:
        face = int(((array < 0) | (array >= count)).any(axis=1).argmax())
        raise InputError(
            f"face {face} of the mesh is {array[face].tolist()}, but there are {count:,} vertices. Count them from 0."
        )
    return array.astype(np.int64, copy=False)


def _used(vertices: Floats, corners: Ints) -> tuple[Floats, Ints]:
    used = np.zeros(len(vertices), dtype=bool)
    used[corners] = True
    return vertices[used], (np.cumsum(used) - 1)[corners]


def _closed(vertices: Floats, local: Floats, corners: Ints, tolerance: float) -> Surface:
    surface = _without_repeats(local, corners, tolerance)
    if len(surface.open_sides):
        surface = _without_repeats(local, _across_cracks(surface)[corners], tolerance)
    if len(surface.open_sides):
        sides = surface.open_sides
        side = sides[surface.valences[sides].argmin()]
        edges = counted(len(np.unique(surface.edges[sides])), "open edge")
        raise InputError(
            f"the mesh is not closed: {_edge_text(vertices, surface, side)} belongs to "
            f"{counted(surface.valences[side], 'face')} instead of 2 ({edges} in all). "
            "Repair the mesh, or export the part again as one watertight solid."
        )
    return surface


def _without_repeats(local: Floats, corners: Ints, tolerance: float) -> Surface:
    a, b, c = corners.T
    corners = corners[(a != b) & (b != c) & (c != a)]
    if not len(corners):
        raise InputError(NO_VOLUME)
    copies = np.bincount(first_equal(np.sort(corners, axis=1)), minlength=len(corners))
    surface = Surface(local, corners[copies > 0], tolerance)
    if len(surface.open_sides) and (copies % 2).any() and copies.max() > 1:
        # A face that comes twice may be no repeat, but the wall between two bodies.
        united = surface.with_corners(corners[copies % 2 == 1])
        return surface if len(united.open_sides) else united
    return surface


def _across_cracks(surface: Surface) -> Ints:
    """A new number for each vertex, the same for those of open edges that differ only by rounding."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    count = len(surface.vertices)
    loose = np.unique([surface.starts[surface.open_sides], surface.ends[surface.open_sides]])
    points = surface.vertices[loose]
    neighbours = KDTree(points, balanced_tree=False).query(points, k=8, distance_upper_bound=TOLERANCE)[1]
    own, rank = np.nonzero(neighbours < len(loose))
    links = coo_matrix((np.ones(len(own)), (loose[own], loose[neighbours[own, rank]])), shape=(count, count))
    return first_equal(connected_components(links, directed=False)[1].astype(np.int64)[:, None])


def _oriented(vertices: Floats, surface: Surface) -> Ints:
    (labels, flips), closed, thicknesses = surface.patches, surface.closed, surface.thicknesses()
    corners = _flipped(surface.corners, flips ^ (closed & (thicknesses < 0))[labels])
    keep, loose = (abs(thicknesses) > surface.tolerance / 2)[labels], ~closed[labels]
    if loose.any():
        corners[loose], keep[loose] = _oriented_patches(surface.with_corners(corners[loose]), labels[loose])
    if not keep.any():
        raise InputError(NO_VOLUME)
    turns = np.where(corners < corners[:, [1, 2, 0]], 1.0, -1.0) * keep[:, None]
    _check_balance(vertices, surface, corners, turns)
    corners, shells = corners[keep], np.where(loose, len(closed), labels)[keep]
    if shells.min() == shells.max():
        return corners
    return _flipped(corners, _cavities(surface.with_corners(corners), shells)[shells])


def _flipped(corners: Ints, flips: Flags) -> Ints:
    """Flipping reverses the first side of a face, and swaps the other two."""
    return np.where(flips[:, None], corners[:, [1, 0, 2]], corners)


def _check_balance(vertices: Floats, surface: Surface, corners: Ints, turns: Floats) -> None:
    """As many faces must run along each edge one way as the other."""
    edges = surface.edges.reshape(-1, 3)
    edges = np.where((corners[:, 0] != surface.corners[:, 0])[:, None], edges[:, [0, 2, 1]], edges)
    balance = np.bincount(edges.ravel(), turns.ravel())
    if balance.any():
        raise InputError(
            f"the mesh passes through itself, so that {_edge_text(vertices, surface, int(abs(balance).argmax()))} has "
            "no clear inside. Unite the bodies into one solid, and export it again."
        )


def _prober(surface: Surface) -> tuple[Ints, Callable[[Ints, Floats, float], Ints]]:
    """The faces with an area, and a function for how many shells enclose a point some tolerances above a face."""
    faces, boxes = surface.faces()
    tree = build_tree(boxes, with_area(faces), surface.tolerance)

    def probe(chosen: Ints, weights: Floats, lift: float) -> Ints:
        points = weights @ surface.vertices[surface.corners[chosen]]
        points += lift * surface.tolerance * faces[chosen, 0, :3]
        windings = np.empty(len(points), dtype=np.int64)
        fill_windings(faces, tree, points, windings)
        return windings

    return np.sort(tree.items), probe


def _oriented_patches(surface: Surface, labels: Ints) -> tuple[Ints, Flags]:
    """Orient patches that are closed only together, and mark those to keep: a wall between two bodies is not."""
    faces, probe = _prober(surface)
    faces = faces[np.argsort(-np.linalg.norm(surface.areas()[faces], axis=1))]
    patches, largest = np.unique(labels[faces], return_index=True)
    above, below = np.zeros((2, labels.max() + 1), dtype=bool)
    above[patches], below[patches] = (probe(faces[largest], np.full(3, 1 / 3), lift) % 2 for lift in (2, -2))
    return _flipped(surface.corners, above[labels]), (above != below)[labels]


def _cavities(surface: Surface, shells: Ints) -> Flags:
    """Whether each shell lies wholly inside an odd number of others."""
    faces, probe = _prober(surface)
    depths = np.zeros(shells.max() + 1, dtype=np.int64)
    present, first = np.unique(shells[faces], return_index=True)
    depths[present] = probe(faces[first], np.full(3, 1 / 3), 2)
    for weights in 0.001 + 0.997 * np.eye(3):
        faces = faces[depths[shells[faces]] > 0]
        np.minimum.at(depths, shells[faces], probe(faces, weights, 2))
    return depths % 2 == 1


def _edge_text(vertices: Floats, surface: Surface, side: int) -> str:
    start, end = (_short(vertices[ends[side]]) for ends in (surface.starts, surface.ends))
    return f"the edge from {start} to {end}"


def _short(point: Floats) -> str:
    """Without the digits that single precision made up."""
    single = abs(point).max() < 1e38 and (point.astype(np.float32) == point).all()
    return point_text(float(str(np.float32(value))) if single else value for value in point)
