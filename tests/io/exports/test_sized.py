"""Sized structures in each format, as other programs read them."""

import csv
from dataclasses import replace
from math import pi

import ezdxf
import numpy as np
import pytest
import trimesh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from dist_truss import InputError, export
from tests.support import sized


def written(sizing, folder, suffix):
    export(sizing, folder / f"a.{suffix}")
    return folder / f"a.{suffix}"


def rows(sizing, folder):
    with written(sizing, folder, "csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_schedule_of_a_truss_has_the_groups_of_the_file_and_what_governs(tmp_path):
    tie, strut = rows(sized.bracket(numbers=np.array([7, 9])), tmp_path)
    assert [tie[name] for name in ("element", "member", "group", "governor")] == ["0", "0", "7", "tension"]
    figures = [float(strut[name]) for name in ("length", "area", "force_down", "stress_down", "utilization")]
    assert figures == pytest.approx([5, 1, -5, -5, 0.5])


def test_the_schedule_of_a_frame_has_sections_and_moments(tmp_path):
    root = rows(sized.cantilever(), tmp_path)[0]
    names = "width", "height", "area", "start_moment", "middle_moment", "end_moment", "utilization"
    assert [float(root[name]) for name in names] == pytest.approx([1.2, 2, 2.4, -8, -6.125, -4.5, 1])


def test_the_drawing_has_a_truss_by_sense_and_a_frame_with_its_sizes(tmp_path):
    truss = ezdxf.readfile(written(sized.bracket(), tmp_path, "dxf"))
    assert [line.dxf.layer for line in truss.modelspace().query("LINE")] == ["MIXED", "COMPRESSION"]
    frame = ezdxf.readfile(written(sized.gallows(), tmp_path, "dxf"))
    assert not frame.audit().has_errors and frame.layers.get("SIZES").is_off() and "FRAME" in frame.layers
    arm = frame.modelspace().query("LINE[layer=='FRAME']")[1]
    values = [tag.value for tag in arm.get_xdata("DIST_TRUSS")]
    data = dict(zip(values[::2], values[1::2], strict=True))
    names = "element", "height", "width", "min_moment", "max_moment"
    assert [data[name] for name in names] == pytest.approx([1, 0.4, 0.5, -2, 4])
    assert [text.dxf.text for text in frame.modelspace().query("TEXT")] == ["0: 0.5", "1: 0.4"]


def test_the_grid_has_turns_moments_and_no_certificate(tmp_path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(written(sized.gallows(), tmp_path, "vtu")))
    reader.Update()
    grid = reader.GetOutput()
    points, cells, fields = grid.GetPointData(), grid.GetCellData(), grid.GetFieldData()
    assert vtk_to_numpy(points.GetArray("support_moment_snow")) == pytest.approx([2, 0, 0])
    assert vtk_to_numpy(points.GetArray("reaction_snow"))[0] == pytest.approx([0, 2, 0])
    assert vtk_to_numpy(points.GetArray("turn_snow"))[1] == pytest.approx(-2 * 3 / (1e5 * 0.5**4 / 12))
    assert vtk_to_numpy(cells.GetArray("middle_moment_snow")) == pytest.approx([-2, -0.5])
    assert cells.GetArray("governor").GetValue(0) == fields.GetArray("governor: other members").GetValue(0)
    assert fields.GetArray("gap") is None and points.GetArray("virtual_displacement_snow") is None


@pytest.mark.parametrize(
    ("make", "volume", "extents"),
    [
        (sized.bracket, 6.6, None),
        (sized.cantilever, 2 * 1.2 * 30 / 16, [4, 2, 1.2]),
        (lambda: sized.cantilever(2, "height", [0.5, 0.5], (0, -1), members=np.arange(2)), 4, [0.5, 4, 2]),
        (lambda: sized.cantilever(2, "thickness", [0.4, 0.1]), 2 * pi * 2 * 0.5 * 2, [4, 4.414, 4.414]),
    ],
)
def test_solids_are_closed_and_have_the_true_sections(tmp_path, make, volume, extents):
    mesh = trimesh.load(written(make(), tmp_path, "stl"))
    assert mesh.is_watertight and mesh.is_winding_consistent
    assert mesh.volume == pytest.approx(volume, rel=3e-4)
    assert extents is None or mesh.extents == pytest.approx(extents, rel=3e-4)


def test_a_fine_mesh_makes_few_solids_of_the_same_volume(tmp_path):
    mesh = trimesh.load(written(sized.cantilever(3000, sizes=np.linspace(1.1, 1, 3000)), tmp_path, "stl"))
    assert len(mesh.faces) <= 12 * 97
    assert mesh.is_watertight and mesh.volume == pytest.approx(2 * 1.05 * 4, rel=3e-4)


def test_a_damaged_sizing_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"damaged: sizes has shape \(1,\), not \(2,\). Size it again"):
        export(replace(sized.bracket(), sizes=np.ones(1)), tmp_path / "a.png")
    assert not list(tmp_path.iterdir())
