import numpy as np
import pytest

from dist_truss.model.problem import Domain
from dist_truss.model.shapes import Ball, Cylinder
from dist_truss.view.report.wireframe import outline_segments, void_segments
from tests.support.boxes import box_domain

BLOCK = box_domain([0, 0, 0], [4, 3, 2], (2, 2, 2))


def length(segments):
    return np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum()


def test_a_box_is_its_twelve_edges_and_own_nodes_have_no_outline():
    assert (len(outline_segments(BLOCK)), length(outline_segments(BLOCK))) == (12, pytest.approx(36))
    assert outline_segments(Domain(BLOCK.nodes)) is None


def test_a_long_bore_is_a_rim_on_each_face_and_four_lines_between():
    segments = void_segments(BLOCK, Cylinder(np.array([2, 1.5, -50]), np.array([2, 1.5, 50]), 1.0))
    assert length(segments) == pytest.approx(2 * 2 * np.pi + 4 * 2, rel=1e-3)
    assert np.linalg.norm(segments[..., :2] - [2, 1.5], axis=2) == pytest.approx(1, abs=1e-3)


def test_a_sphere_is_three_great_circles():
    segments = void_segments(BLOCK, Ball(np.array([2, 1.5, 1]), 0.5))
    assert length(segments) == pytest.approx(3 * np.pi, rel=0.02)
