"""The structure of a layout: its members on the nodes that they use, and braces where a mechanism cannot stay.

With other areas a mechanism still carries given loads. It does not carry another self-weight if it moves a node up or
down, and no area limits its displacements.
"""

from dataclasses import replace

import numpy as np

from dist_truss.model.arrays import Flags, Floats, Ints
from dist_truss.model.errors import InfeasibleError, InputError
from dist_truss.model.members import join_members
from dist_truss.model.origin import Origin, Request
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result
from dist_truss.model.structure import Structure
from dist_truss.model.wording import point_text
from dist_truss.sizing.assessment import assess
from dist_truss.sizing.bracing import bracings
from dist_truss.sizing.elements import Elements
from dist_truss.sizing.mechanisms import mobility

THINNEST, THICKEST = 1e-5, 1e4
"""The default bounds, as shares of the largest area at the start."""

SHAKY = 1e3
"""A node that moves this many times the largest strain times the structure's extent is on a near-mechanism."""


def layout_structure(result: Result, request: Request) -> Structure:
    """Raises InfeasibleError where bracing is needed and the candidates have none. It needs no MPI."""
    problem = _as_requested(result.problem, request)
    bars, areas, work = _members(result, problem)
    areas = areas * max(1.0, work / (request.displacement or np.inf))
    loose = _loose(problem, bars)
    held = np.full(loose.shape, request.displacement is not None)
    held[:, -1] |= bool(problem.material.unit_weight)
    braces = _braces(problem, bars, held, loose, request) if held.any() else bars[:0]
    if (shaky := _shaky(problem, np.vstack([bars, braces]), areas) & ~held).any():
        braces = next(bracings(problem, bars, held | shaky, loose))
    origin = Origin(
        volume=result.summary.volume,
        bars=len(result.bars),
        loose_nodes=int(loose.any(axis=1).sum()),
        braces=len(braces),
        unit_young=problem.material.young is None,
        stable=any(problem.stability),
    )
    return replace(_truss(problem, np.vstack([bars, braces]), areas, request), origin=origin)


def _as_requested(problem: Problem, request: Request) -> Problem:
    given = {name: value for name in ("young", "tension", "compression") if (value := getattr(request, name))}
    return replace(problem, material=replace(problem.material, **given))


def _members(result: Result, problem: Problem) -> tuple[Ints, Floats, float]:
    """Their ends, their areas scaled to the stress limits, and about how far the loads then move.

    Members that share both ends become one.
    """
    members, material = join_members(result), problem.material
    ends, which = np.unique(np.sort(members.ends, axis=1), axis=0, return_inverse=True)
    needed = np.maximum(members.forces / material.tension, -members.forces / material.compression).max(axis=0)
    volume = needed @ members.lengths
    areas = members.areas * volume / (members.areas @ members.lengths)
    loads = np.abs(problem.loads[:, ~problem.fixed]).sum(axis=1).max() + material.unit_weight * volume
    work = np.max(members.forces**2 @ (members.lengths / areas)) / (material.young or 1.0)
    return ends, np.bincount(which.ravel(), areas).astype(float), float(work / loads)


def _truss(problem: Problem, bars: Ints, areas: Floats, request: Request) -> Structure:
    """On the nodes in use, in their order. It starts from the areas, and bars beyond them from the lower bound."""
    used, material, ones = np.unique(bars), problem.material, np.ones(len(bars))
    low, high = request.bounds or (THINNEST * areas.max(), THICKEST * areas.max())
    return Structure(
        nodes=problem.domain.nodes[used],
        bars=np.searchsorted(used, bars),
        members=np.arange(len(bars)),
        fixed=problem.fixed[used],
        loads=problem.loads[:, used],
        cases=problem.cases,
        young=material.young or 1.0,
        tension=material.tension * ones,
        compression=material.compression * ones,
        groups=np.arange(len(bars)),
        lower=low * ones,
        upper=high * ones,
        start=np.clip(np.pad(areas, (0, len(bars) - len(areas))), low, high),
        limits=np.where(problem.fixed[used], np.inf, request.displacement or np.inf),
        unit_weight=material.unit_weight,
        title=problem.title,
        name=f"{problem.name}-sized",
        text=problem.text,
    )


def _loose(problem: Problem, bars: Ints) -> Flags:
    """The freedoms of the ground structure that a mechanism of these bars moves."""
    loose = np.zeros_like(problem.fixed)
    loose[np.unique(bars)] = mobility(Elements(_truss(problem, bars, np.ones(1), Request()))).loose
    return loose


def _shaky(problem: Problem, bars: Ints, areas: Floats) -> Flags:
    """The freedoms that the loads move far more than strains explain. All, if the bars cannot be analysed."""
    structure, shaky = _truss(problem, bars, areas, Request()), np.zeros_like(problem.fixed)
    assert structure.start is not None
    try:
        found = assess(structure, structure.start)
    except (InfeasibleError, InputError):
        return ~shaky
    usual = np.abs(found.stresses).max() / structure.young * np.ptp(structure.nodes, axis=0).max()
    shaky[np.unique(bars)] = np.abs(found.displacements).max(axis=0) > SHAKY * usual
    return shaky


def _braces(problem: Problem, bars: Ints, held: Flags, loose: Flags, request: Request) -> Ints:
    """The first that leave no mechanism on the held freedoms."""
    fault = loose & held
    for braces in bracings(problem, bars, held, fault):
        if not (left := _loose(problem, np.vstack([bars, braces])) & held).any():
            return braces
        fault = fault & left if (fault & left).any() else fault
    node, axis = np.argwhere(fault if fault.any() else left)[0]
    harm = "no sizes limit that displacement" if request.displacement else "other sizes cannot carry their own weight"
    raise InfeasibleError(
        f"The layout is a mechanism that moves the node at {point_text(problem.domain.nodes[node])} along "
        f"{'xyz'[axis]}, so {harm}. No bracing from the problem's candidates was found to hold it. Add a support or "
        "candidate bars, and solve again."
    )
