"""Results built by hand, for testing what is made of them."""

import numpy as np

from dist_truss.model.options import Options
from dist_truss.model.problem import Domain, Material, Problem
from dist_truss.model.result import Result, Summary

ODD_TEXTS = (
    "=1+1",
    '@SUM(A1),"x";=2',
    "two\nlines\r\n0\nEOF",
    "\0\x1b\udcff\uffff",
    r"$x^2$ \P \U+0041 {\H9;a} ^J \\",
    "%%d %%%u 5% %<a>%",
    "Brücke 橋 мост 🌉",
    "<a b='c'>&amp;]]>",
)
SHOWN_TEXTS = (*ODD_TEXTS[:2], "two lines 0 EOF", "\ufffd" * 4, *ODD_TEXTS[4:])


def design(nodes, bars, forces, *, areas=None, fixed=(), loads=None, material=None, cases=None, domain=None, **more):
    """`fixed` lists pinned nodes, and `loads` maps nodes to a force in the first case. Areas are fully stressed."""
    nodes, bars = np.array(nodes, dtype=float), np.array(bars, dtype=np.int64).reshape(-1, 2)
    forces, material = np.atleast_2d(np.array(forces, dtype=float)), material or Material(1.0, 1.0)
    needed = np.maximum(forces / material.tension, -forces / material.compression).max(axis=0)
    areas = needed if areas is None else np.array(areas, dtype=float)
    held, applied = np.zeros(nodes.shape, dtype=bool), np.zeros((len(forces), *nodes.shape))
    held[list(fixed)] = True
    for node, force in (loads or {}).items():
        applied[0, node] = force
    cases = cases or tuple(f"case {case}" for case in range(len(forces)))
    problem = Problem(Domain(nodes, **(domain or {})), material, held, applied, tuple(cases), **more)
    lengths = np.linalg.norm(nodes[bars[:, 1]] - nodes[bars[:, 0]], axis=1)
    volume, objective = float(areas @ lengths), float(areas @ (lengths + problem.joint_cost))
    sizes = {"nodes": len(nodes), "candidates": problem.domain.pairs, "active_bars": len(bars)}
    effort = {"rounds": 1, "ipm_iterations": 1, "cg_iterations": 0, "ranks": 1, "seconds": 0.0}
    figures = {"volume": volume, "objective": objective, "lower_bound": objective, "gap": 0.0}
    summary = Summary(status="optimal", design_bars=len(bars), **figures, **sizes, **effort)
    arrays = {"bars": bars, "areas": areas, "forces": forces, "virtual_displacements": 0.5 * applied}
    return Result(problem=problem, options=Options(), summary=summary, **arrays)


def bracket(dimension=2, **more):
    """Four bars in three members: a tie of two bars from node 0 to 2, a strut, and one whose force changes sign."""
    nodes = np.array([[0, 3, 1], [2, 3, 2], [4, 3, 3], [0, 0, 0], [4, 0, 3], [9, 9, 9]])[:, :dimension]
    bars, forces = [[0, 1], [2, 1], [3, 2], [4, 2]], [[8, 8, -5, 1], [2, 2, -10, -3]]
    loads = {2: [0, -1, 0][:dimension]}
    return design(nodes, bars, forces, fixed=(0, 3, 4), loads=loads, material=Material(4.0, 2.0), **more)


def oddly_named():
    forces = np.arange(1.0, len(ODD_TEXTS) + 1)[:, None]
    return design([[0, 0], [1, 0]], [[0, 1]], forces, cases=ODD_TEXTS, title=" ".join(ODD_TEXTS))


def empty():
    return design([[0, 0], [1, 1]], [], np.zeros((1, 0)))
