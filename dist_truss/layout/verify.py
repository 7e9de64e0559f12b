"""Checks a result from its own arrays, without MPI. Of the solver's code it shares only the geometry.

Every comparison is written so that NaN fails it.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dist_truss.model.arrays import Floats
from dist_truss.model.result import Result

if TYPE_CHECKING:
    from dist_truss.layout.all_pairs import Allows

BALANCE = 1e-6
"""The force that may be out of balance, as a share of the largest load that no support takes."""
UNDERCUT = 2e-5
"""How far that imbalance may bring the objective below the bound."""
ROUNDING = 1e-8
"""The relative slack of every other comparison."""


@dataclass(frozen=True)
class Check:
    """One claim of a result, whether it holds, and the figures that show it."""

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Verification:
    """The checks that were made, in order."""

    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        return all(check.passed for check in self.checks)


def verify(result: Result) -> Verification:
    """Recompute every claim of `result`. If its arrays are malformed, that is the only check reported."""
    arrays = check_arrays(result)
    if not arrays.passed:
        return Verification((arrays,))
    domain, allows = result.problem.domain, None
    candidates = domain.pairs
    if domain.restricted:
        from dist_truss.geometry.candidates import Candidates, count_candidates

        allows, candidates = Candidates(domain).allows, count_candidates(domain)
    with np.errstate(all="ignore"):
        design = [check(result) for check in (_areas, _equilibrium, _stresses, _volume, _supports)]
        proof = [_certificate(result, candidates, allows), _lower_bound(result), _gap(result), _status(result)]
        return Verification((arrays, _counts(result, candidates, allows), *design, *proof))


def check_arrays(result: Result) -> Check:
    """Whether the arrays fit together well enough to compute with."""
    fault = _shape_fault(result) or _value_fault(result) or _bar_fault(result)
    return Check("arrays", fault is None, fault or "shapes agree, values are finite and bars join distinct nodes")


def _shape_fault(result: Result) -> str | None:
    problem, nodes = result.problem, result.problem.domain.nodes
    if nodes.ndim != 2 or nodes.shape[1] not in (2, 3) or len(nodes) < 2:
        return f"nodes has shape {nodes.shape}, which is not two or more points in 2D or 3D"
    if not problem.cases:
        return "there is no load case"
    cases, bars = len(problem.cases), result.areas.size
    for name, array, shape in (
        ("lattice", nodes if problem.domain.lattice is None else problem.domain.lattice, nodes.shape),
        ("fixed", problem.fixed, nodes.shape),
        ("loads", problem.loads, (cases, *nodes.shape)),
        ("areas", result.areas, (bars,)),
        ("bars", result.bars, (bars, 2)),
        ("forces", result.forces, (cases, bars)),
        ("virtual_displacements", result.virtual_displacements, (cases, *nodes.shape)),
    ):
        if array.shape != shape:
            return f"{name} has shape {array.shape}, not {shape}"
    return None


def _value_fault(result: Result) -> str | None:
    problem, material = result.problem, result.problem.material
    for name, array in (
        ("nodes", problem.domain.nodes),
        ("loads", problem.loads),
        ("areas", result.areas),
        ("forces", result.forces),
        ("virtual_displacements", result.virtual_displacements),
    ):
        if not np.isfinite(array).all():
            return f"{name} holds a value that is not finite"
    if not (0 < material.tension < math.inf and 0 < material.compression < math.inf):
        return f"the stress limits {material.tension:g} and {material.compression:g} are not both positive and finite"
    if not (0 <= material.unit_weight < math.inf and 0 <= problem.joint_cost < math.inf):
        return "the unit weight or the joint cost is negative or not finite"
    if len(np.unique(problem.domain.nodes, axis=0)) < len(problem.domain.nodes):
        return "two nodes coincide"
    return None


def _bar_fault(result: Result) -> str | None:
    bars, count = np.sort(result.bars, axis=1), len(result.problem.domain.nodes)
    if np.any((bars < 0) | (bars >= count)):
        return f"bars holds an index outside 0 to {count - 1}"
    if np.any(bars[:, 0] == bars[:, 1]):
        return "a bar joins a node to itself"
    if len(np.unique(bars[:, 0] * count + bars[:, 1])) < len(bars):
        return "a bar is listed twice"
    return None


def _counts(result: Result, candidates: int, allows: "Allows | None") -> Check:
    summary, domain = result.summary, result.problem.domain
    if allows is not None and not (allowed := allows(*result.bars.T.copy())).all():
        return Check("counts", False, f"bar {allowed.argmin()} is no candidate")
    for name, actual in (
        ("nodes", len(domain.nodes)),
        ("candidates", candidates),
        ("design_bars", len(result.bars)),
    ):
        if getattr(summary, name) != actual:
            return Check("counts", False, f"{name} is stated as {getattr(summary, name):,} but is {actual:,}")
    # These describe the run, so the arrays can only bound them.
    for name, least, most in (
        ("active_bars", 0, candidates),
        ("rounds", 0, math.inf),
        ("ipm_iterations", 0, math.inf),
        ("cg_iterations", 0, math.inf),
        ("ranks", 1, math.inf),
        ("seconds", 0, math.inf),
    ):
        if not least <= getattr(summary, name) <= most:
            return Check("counts", False, f"{name} cannot be {getattr(summary, name):,}")
    return Check(
        "counts", True, f"{summary.nodes:,} nodes, {summary.candidates:,} candidates, {len(result.bars):,} bars"
    )


def _areas(result: Result) -> Check:
    wrong = int(np.sum(result.areas <= 0))
    return Check("areas", wrong == 0, f"{wrong:,} not positive" if wrong else "all are positive")


def _equilibrium(result: Result) -> Check:
    problem, spans = result.problem, _spans(result)
    directions = spans / np.linalg.norm(spans, axis=1, keepdims=True)
    residuals = problem.loads.astype(float)
    for residual, forces in zip(residuals, result.forces, strict=True):
        np.add.at(residual, result.bars[:, 0], forces[:, None] * directions)
        np.subtract.at(residual, result.bars[:, 1], forces[:, None] * directions)
        weights = problem.material.unit_weight * result.areas * np.linalg.norm(spans, axis=1)
        np.subtract.at(residual[:, -1], result.bars, weights[:, None] / 2)
    residuals = np.where(problem.fixed, 0.0, np.abs(residuals))
    allowed = BALANCE * np.linalg.norm(np.where(problem.fixed, 0.0, problem.loads), axis=2).max()
    detail = f"largest force out of balance {residuals.max():.3g}, allowed {allowed:.3g}"
    if residuals.max() <= allowed < math.inf:
        return Check("equilibrium", True, detail)
    case, node, _ = np.unravel_index(residuals.argmax(), residuals.shape)
    return Check("equilibrium", False, f"{detail}, at node {node} in case {problem.cases[case]!r}")


def _stresses(result: Result) -> Check:
    material = result.problem.material
    needed = np.maximum(result.forces / material.tension, -result.forces / material.compression).max(axis=0)
    usage = needed / np.abs(result.areas)
    detail = f"largest stress is {usage.max(initial=0.0):.9g} of its limit"
    if np.all(usage <= 1 + ROUNDING):
        return Check("stresses", True, detail)
    return Check("stresses", False, f"{detail}, in bar {usage.argmax()}")


def _volume(result: Result) -> Check:
    volume = _design_volume(result)
    for name, actual in (("volume", volume), ("objective", _objective(result))):
        if not math.isclose(stated := getattr(result.summary, name), actual, rel_tol=ROUNDING):
            return Check("volume", False, f"{name} is stated as {stated:.10g} but the bars give {actual:.10g}")
    return Check("volume", math.isfinite(volume), f"the bars give {volume:.10g}")


def _supports(result: Result) -> Check:
    moved = np.count_nonzero(result.virtual_displacements[:, result.problem.fixed])
    detail = f"{moved:,} virtual displacements are not zero" if moved else "virtual displacements are zero"
    return Check("supports", not moved, f"{detail} where supported")


def _certificate(result: Result, candidates: int, allows: "Allows | None") -> Check:
    from dist_truss.layout.all_pairs import largest_score  # Late, so that `check_arrays` does not load Numba.

    score = largest_score(result.problem, result.virtual_displacements, allows)
    detail = f"largest score over {candidates:,} candidates is {score:.9g}, allowed 1"
    return Check("certificate", score <= 1 + ROUNDING, detail)


def _lower_bound(result: Result) -> Check:
    stated, work = result.summary.lower_bound, _work(result)
    if math.isfinite(work) and math.isclose(stated, work, rel_tol=ROUNDING):
        return Check("lower_bound", True, f"the loads' virtual work is {work:.10g}")
    return Check("lower_bound", False, f"stated as {stated:.10g} but the loads' virtual work is {work:.10g}")


def _gap(result: Result) -> Check:
    stated, gap = result.summary.gap, _true_gap(result)
    if gap < -UNDERCUT:
        return Check("gap", False, f"the design is {-gap:.3g} below the bound, so it leans on what is out of balance")
    if math.isclose(1 + stated, 1 + gap, rel_tol=ROUNDING):
        return Check("gap", True, f"volume and bound give {gap:.3g}")
    return Check("gap", False, f"stated as {stated:.6g} but volume and bound give {gap:.6g}")


def _status(result: Result) -> Check:
    status, asked, gap = result.summary.status, result.options.gap, _true_gap(result)
    if status == "optimal":
        return Check(
            "status", gap <= asked + ROUNDING < math.inf, f"optimal needs a gap of {asked:g} or less: {gap:.3g}"
        )
    if status == "stopped":
        return Check("status", True, "stopped, which claims no more than the stated gap")
    return Check("status", False, f"{status!r} is not a status of a plastic layout")


def _spans(result: Result) -> Floats:
    nodes = result.problem.domain.nodes
    return nodes[result.bars[:, 1]] - nodes[result.bars[:, 0]]


def _design_volume(result: Result) -> float:
    return float(np.sum(result.areas * np.linalg.norm(_spans(result), axis=1)))


def _objective(result: Result) -> float:
    return _design_volume(result) + result.problem.joint_cost * float(result.areas.sum())


def _work(result: Result) -> float:
    return float(np.sum(result.problem.loads * result.virtual_displacements))


def _true_gap(result: Result) -> float:
    volume, bound = _objective(result), _work(result)
    if bound > 0:
        return volume / bound - 1
    # When the supports take every load, no bars are the best design.
    return 0.0 if volume == 0 else math.inf
