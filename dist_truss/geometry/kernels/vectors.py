"""Points, planes and spans as tuples. A 2D problem lies in the plane z = 0, and a segment is p + t d for t in 0..1."""

import math
from typing import Any, TypeAlias

from dist_truss.geometry.kernels import formula, inline
from dist_truss.model.arrays import Floats

Vector: TypeAlias = tuple[float, float, float]
Span: TypeAlias = tuple[float, float]
"""A range of t. It is empty where its start is past its end."""

TINY = 1e-100
"""Stands for zero as a divisor, since kernels must meet no infinity."""
EMPTY = (2.0, -1.0)


@formula
def dot(u: Any, v: Any) -> Any:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@formula
def height(plane: Any, p: Any) -> Any:
    """How far p is above a plane, which is its unit normal and then its offset."""
    return plane[0] * p[0] + plane[1] * p[1] + plane[2] * p[2] - plane[3]


@inline
def vector_at(rows: Floats, row: int, column: int) -> Vector:
    return rows[row, column], rows[row, column + 1], rows[row, column + 2]


@inline
def minus(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@inline
def times(u: Vector, t: float) -> Vector:
    return t * u[0], t * u[1], t * u[2]


@inline
def moved(p: Vector, d: Vector, t: float) -> Vector:
    return p[0] + t * d[0], p[1] + t * d[1], p[2] + t * d[2]


@inline
def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inline
def norm(u: Vector) -> float:
    return math.sqrt(dot(u, u))


@inline
def unit(u: Vector) -> Vector:
    return times(u, 1 / max(norm(u), TINY))


@inline
def inverse(value: float) -> float:
    return 1 / (value if abs(value) > TINY else TINY)


@inline
def inverses(d: Vector) -> Vector:
    return inverse(d[0]), inverse(d[1]), inverse(d[2])


@inline
def clipped(span: Span, value: float, slope: float) -> Span:
    """The part of a span in which value + t slope >= 0."""
    if slope > TINY:
        return max(span[0], -value / slope), span[1]
    if slope < -TINY:
        return span[0], min(span[1], -value / slope)
    return span if value >= 0 else EMPTY


@inline
def between(span: Span, value: float, slope: float, low: float, high: float) -> Span:
    """The part of a span in which low <= value + t slope <= high."""
    return clipped(clipped(span, value - low, slope), high - value, -slope)


@inline
def meets_box(boxes: Floats, row: int, p: Vector, slopes: Vector, far: float) -> bool:
    """Whether p + t d meets a box, which is its low and then its high corner, for t in 0..far. `slopes` is 1 / d."""
    low, high = minus(vector_at(boxes, row, 0), p), minus(vector_at(boxes, row, 3), p)
    a, b, c = low[0] * slopes[0], low[1] * slopes[1], low[2] * slopes[2]
    x, y, z = high[0] * slopes[0], high[1] * slopes[1], high[2] * slopes[2]
    return max(max(min(a, x), min(b, y)), max(min(c, z), 0.0)) <= min(min(max(a, x), max(b, y)), min(max(c, z), far))


@inline
def box_distance(boxes: Floats, row: int, p: Vector) -> float:
    """How far p is outside a box, along the worst axis."""
    distance = 0.0
    for k in range(3):
        distance = max(distance, max(boxes[row, k] - p[k], p[k] - boxes[row, k + 3]))
    return distance


@inline
def box_heights(boxes: Floats, row: int, plane: Any) -> Span:
    """The least and the greatest height of a box above a plane."""
    least = most = -plane[3]
    for k in range(3):
        low, high = plane[k] * boxes[row, k], plane[k] * boxes[row, k + 3]
        least, most = least + min(low, high), most + max(low, high)
    return least, most
