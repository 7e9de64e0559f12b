"""The result's own bars and nodes as a VTK unstructured grid, for ParaView and the like."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from dist_truss.analysis.design import Design, obstacle
from dist_truss.io.exports.space import in_space
from dist_truss.model.members import join_members
from dist_truss.model.reactions import reactions
from dist_truss.model.response import case_responses
from dist_truss.model.result import Result
from dist_truss.view.names import case_suffixes, printable

_Named: TypeAlias = tuple[str, np.ndarray]
_LINE = 3
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1"), "b": ("UInt8", "u1")}


def write_vtu(result: Result, path: Path) -> None:
    nodes, count = result.problem.domain.nodes, len(result.bars)
    factors, modes = _buckling(result)
    root = Element("VTKFile", type="UnstructuredGrid", version="1.0", byte_order="LittleEndian", header_type="UInt64")
    grid = SubElement(root, "UnstructuredGrid")
    _add_arrays(SubElement(grid, "FieldData"), [*_field_data(result), *factors])
    piece = SubElement(grid, "Piece", NumberOfPoints=str(len(nodes)), NumberOfCells=str(count))
    _add_arrays(SubElement(piece, "PointData"), [*_point_data(result), *modes])
    _add_arrays(SubElement(piece, "CellData", Scalars="area"), _cell_data(result))
    _add_arrays(SubElement(piece, "Points"), [("points", in_space(nodes))])
    offsets, types = 2 * np.arange(1, count + 1), np.full(count, _LINE, dtype=np.uint8)
    cells = [("connectivity", result.bars.ravel()), ("offsets", offsets), ("types", types)]
    _add_arrays(SubElement(piece, "Cells"), cells)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _field_data(result: Result) -> Iterator[_Named]:
    # In a name, because readers other than VTK's refuse a file with an array of strings.
    yield f"title: {printable(result.problem.title or result.problem.name, 200)}", np.zeros(1, dtype=np.uint8)
    for name in ("volume", "objective", "lower_bound", "gap"):
        yield name, np.array([getattr(result.summary, name)], dtype=float)
    for found, suffix in zip(case_responses(result), case_suffixes(result.problem.cases), strict=False):
        yield f"compliance{suffix}", np.array([found.compliance])
        yield f"weight{suffix}", np.array([found.weight])


def _point_data(result: Result) -> Iterator[_Named]:
    problem, held = result.problem, reactions(result)
    yield "fixed", in_space(problem.fixed.astype(float)) > 0
    yield "bars", np.bincount(result.bars.ravel(), minlength=len(problem.fixed))
    for case, suffix in enumerate(case_suffixes(problem.cases)):
        yield f"load{suffix}", in_space(problem.loads[case])
        yield f"reaction{suffix}", in_space(held[case])
        if result.displacements is not None:
            yield f"displacement{suffix}", in_space(result.displacements[case])
        yield f"virtual_displacement{suffix}", in_space(result.virtual_displacements[case])


def _cell_data(result: Result) -> Iterator[_Named]:
    problem, areas = result.problem, result.areas
    starts, ends = problem.domain.nodes[result.bars.T]
    stresses = np.divide(result.forces, areas, out=np.zeros(result.forces.shape), where=areas > 0)
    shares = np.maximum(stresses / problem.material.tension, -stresses / problem.material.compression)
    yield "area", areas
    yield "radius", np.sqrt(np.maximum(areas, 0) / np.pi)
    yield "length", np.linalg.norm(ends - starts, axis=1)
    yield "member", join_members(result).of_bar + 1
    if problem.material.limits:
        yield "utilization", shares.max(axis=0)
    for case, suffix in enumerate(case_suffixes(problem.cases)):
        yield f"force{suffix}", result.forces[case]
        yield f"stress{suffix}", stresses[case]


def _buckling(result: Result) -> tuple[list[_Named], list[_Named]]:
    """Each case's load factor, and its mode. Neither without `young`."""
    if obstacle(result):
        return [], []
    design, factors, modes = Design(result), [], []
    for forces, suffix in zip(result.forces, case_suffixes(result.problem.cases), strict=True):
        factor, mode = design.buckle(forces)
        factors.append((f"load_factor{suffix}", np.array([factor])))
        modes.append((f"buckling_mode{suffix}", in_space(mode)))
    return factors, modes


def _add_arrays(parent: Element, arrays: Iterable[_Named]) -> None:
    for name, values in arrays:
        kind, dtype = _TYPES[values.dtype.kind]
        array = SubElement(parent, "DataArray", type=kind, Name=name, NumberOfTuples=str(len(values)), format="binary")
        if values.ndim == 2:
            array.set("NumberOfComponents", str(values.shape[1]))
        data = values.astype(dtype).tobytes()
        array.text = b64encode(len(data).to_bytes(8, "little") + data).decode("ascii")
