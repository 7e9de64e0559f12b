"""What the page's script is given. Numbers keep their units and their double precision."""

import base64
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dist_truss.model.arrays import Floats, Ints
from dist_truss.model.buckling import Buckling
from dist_truss.model.members import Members
from dist_truss.model.problem import Domain
from dist_truss.model.reactions import reactions, self_weight
from dist_truss.model.result import Result
from dist_truss.view.deflection import DEFLECTED_COLOUR, Deflected
from dist_truss.view.modes import MODE_COLOUR, buckled
from dist_truss.view.panel import arrange
from dist_truss.view.report.wireframe import domain_box, outline_segments, void_segments
from dist_truss.view.report.wording import legible
from dist_truss.view.senses import member_senses, palette


def page_data(
    result: Result, members: Members, buckling: Sequence[Buckling], shapes: Sequence[Deflected]
) -> dict[str, Any]:
    """Only the nodes that are joined, supported or loaded go in. They are the `points`, which the rest refers to."""
    problem = result.problem
    supported = np.flatnonzero(problem.fixed.any(axis=1))
    loaded = np.flatnonzero(problem.loads.any(axis=(0, 2)))
    points = np.unique(np.concatenate([members.ends.ravel(), supported, loaded]))
    cases = zip(problem.cases, problem.loads[:, points], reactions(result)[:, supported], strict=True)
    return {
        **_domain(problem.domain),
        **_members(members, points),
        **_history(result),
        "numbers": _packed(points, "u4"),
        "points": _packed(problem.domain.nodes[points]),
        "facing": _packed(arrange(problem.domain, 1)[0].outward(points), "i1"),
        "supports": _packed(np.searchsorted(points, supported), "u4"),
        "held": _packed(problem.fixed[supported], "u1"),
        "cases": [_case(*case) for case in cases],
        "modes": [_mode(result, found.mode) for found in buckling],
        "modeColour": MODE_COLOUR,
        "deflections": [_deflection(shape, points) for shape in shapes],
        "deflectedColour": DEFLECTED_COLOUR,
        "colours": palette(any(problem.stability)),
        "braced": any(problem.stability),
        "weight": self_weight(result).sum(axis=0).tolist() if problem.material.unit_weight else None,
        "limits": {sense: float(limit) for sense, limit in problem.material.limits.items()},
    }


def _domain(domain: Domain) -> dict[str, Any]:
    (low, high), outline = domain_box(domain), outline_segments(domain)
    return {
        "low": low.tolist(),
        "high": high.tolist(),
        "outline": None if outline is None else _packed(outline),
        "voids": [_packed(void_segments(domain, void)) for void in domain.voids],
    }


def _members(members: Members, points: Ints) -> dict[str, Any]:
    return {
        "ends": _packed(np.searchsorted(points, members.ends), "u4"),
        "bars": _packed(np.bincount(members.of_bar), "u4"),
        "areas": _packed(members.areas),
        "lengths": _packed(members.lengths),
        "forces": _packed(members.forces),
        "senses": _packed(member_senses(members), "u1"),
    }


def _case(name: str, loads: Floats, at_supports: Floats) -> dict[str, Any]:
    loaded = np.flatnonzero(loads.any(axis=1))
    return {
        "name": legible(name),
        "loaded": _packed(loaded, "u4"),
        "loads": _packed(loads[loaded]),
        "reactions": _packed(at_supports),
        "loadSum": loads.sum(axis=0).tolist(),
        "reactionSum": at_supports.sum(axis=0).tolist(),
        "largest": float(max(np.abs(loads).max(initial=0.0), np.abs(at_supports).max(initial=0.0))),
    }


def _mode(result: Result, mode: Floats) -> dict[str, Any]:
    """The bars that move, on points of their own, of which the first moves most."""
    places, moving = buckled(result, mode)
    nodes, ends = np.unique(result.bars[moving].ravel(), return_inverse=True)
    order = np.argsort(-np.linalg.norm(mode[nodes], axis=1), kind="stable")
    return {"points": _packed(places[nodes[order]]), "ends": _packed(np.argsort(order)[ends], "u4")}


def _deflection(shape: Deflected, points: Ints) -> dict[str, Any]:
    return {"moves": _packed(shape.displacements[points]), "factor": shape.factor, "longest": shape.longest}


def _history(result: Result) -> dict[str, Any]:
    outcome = {name: getattr(result.summary, name) for name in ("objective", "lower_bound", "gap")}
    return {
        "rounds": [_finite(asdict(row)) for row in result.rounds],
        "outcome": _finite(outcome),
        "askedGap": float(result.options.gap),
    }


def _finite(figures: dict[str, float]) -> dict[str, float | None]:
    return {name: float(value) if math.isfinite(value) else None for name, value in figures.items()}


def _packed(array: ArrayLike, kind: str = "f8") -> dict[str, str]:
    """Flat, in row order. `unpack` in design.js makes a typed array of it."""
    return {"base64Type": kind, "bytes": base64.b64encode(np.asarray(array).astype(f"<{kind}").tobytes()).decode()}
