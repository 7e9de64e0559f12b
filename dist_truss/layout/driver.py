"""The member-adding loop: rounds of solve, price and filter, until a design's gap is proven."""

from contextlib import closing

import numpy as np
from mpi4py import MPI

from dist_truss.formulations.plastic import Plastic
from dist_truss.ground.structure import Ground, merged
from dist_truss.ipm.loop import FLOOR, Limits, Measures, Outcome, minimize
from dist_truss.layout.adding import Adding
from dist_truss.layout.balance import Design
from dist_truss.layout.certificate import Certificate
from dist_truss.layout.cleanup import clean_up
from dist_truss.layout.infeasibility import RUNAWAY, beyond_reach, hopeless_volume, refuse_heavy_span
from dist_truss.layout.journal import Journal
from dist_truss.linalg.solver import ReducedSolver
from dist_truss.model.events import Observer
from dist_truss.model.options import Options
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result, Summary
from dist_truss.parallel.team import Team

BRIEF_ROUND = 2
"""Iterations in a round of the default method, while bars are still being added."""

LOOSEST = 0.3
"""The error at which pricing starts to tell something."""

TIGHTEST = 1e-9
"""The error below which double precision gives no better iterate."""


def solve_layout(problem: Problem, options: Options, comm: MPI.Comm, observer: Observer | None = None) -> Result:
    """Collective: every rank passes the same problem, and gets the same result."""
    team = Team(comm)
    with team.phase("setup"):
        ground = Ground(problem, team)
        adding = Adding(ground, options)
        direct, assembled = options.linear_solver == "direct", options.matrix == "assembled"
        solver = ReducedSolver(team, ground.nodes, ground.cases, direct, assembled)
    journal = Journal(ground, observer)
    with closing(solver):
        design = _add_members(ground, options, adding, solver, journal)
    return _result(problem, options, ground, design, adding.certificate, journal, solver.iterations)


def _add_members(ground: Ground, options: Options, adding: Adding, solver: ReducedSolver, journal: Journal) -> Design:
    team, certificate = ground.team, adding.certificate
    # With the warm start and a filter that adds a little everywhere, a round is worth no more than a few iterations.
    brief = options.member_adding and options.warm_start and options.filter == "nodal"
    final = max(min(options.gap, 1e-2) / 10, TIGHTEST)
    tolerance = final if not options.member_adding else LOOSEST if brief else max(1e-2, final)
    hopeless = hopeless_volume(ground)
    refuse_heavy_span(ground, hopeless)
    whole = Limits(ceiling=10 * hopeless)
    keys, saved, added, best = adding.first, None, 1, None
    while True:
        with team.phase("injection"):
            program = Plastic(ground, solver, keys, saved)
        journal.begin(program.size, solver)
        with team.phase("bars"):
            if options.warm_start and options.member_adding and not brief:
                minimize(program, team, _saving_tolerance(tolerance, adding.violation), journal.iteration, whole)
                saved = program.point().copy()
            limits = whole._replace(iterations=BRIEF_ROUND) if brief and added else whole
            finish = minimize(program, team, tolerance, journal.iteration, limits)
        measures, bound = finish.measures, certificate.bound
        lost = finish.outcome in (Outcome.STALLED, Outcome.TOO_HIGH)
        with team.phase("pricing"):
            new = adding.choose(program.displacements, keys, 0.0 if lost else measures.gap)
        added = team.total(len(new))
        solved = measures.error <= final and measures.objective <= certificate.bound * (1 + options.gap)
        # Where no structure carries its weight, the solves never end, and it is the bound that gets on.
        stuck = not added and ((lost and certificate.bound <= 1.5 * bound) or measures.error <= TIGHTEST)
        stuck = stuck or measures.dual_objective > RUNAWAY * hopeless
        journal.round(measures.objective, certificate.bound, 0 if solved else added)
        if certificate.bound > hopeless:
            raise adding.doubt or beyond_reach(ground, certificate.displacements)

        if team.decide(solved or stuck):
            with team.phase("cleanup"):
                design = clean_up(ground, program, journal, options.gap)
            if design is not None and (best is None or design.objective < best.objective):
                best = design
            if best is not None and (stuck or best.objective <= certificate.bound * (1 + options.gap)):
                return best
            if stuck:
                raise adding.doubt or ArithmeticError("the interior-point method stalled at a point with no design")
        if team.decide(solved or (not added and measures.error <= final)):
            final = max(final / 10, TIGHTEST)
        tolerance = team.decide(max(_next_tolerance(tolerance, measures, adding.violation, brief), final))
        if brief or (options.warm_start and not added):
            saved = program.point()
        keys = merged(keys, new)
        del program


def _saving_tolerance(tolerance: float, violation: float) -> float:
    """The more the next structure will differ, the further inside the cone its start must be."""
    return min(max(10 * tolerance, 0.3 * violation), LOOSEST)


def _next_tolerance(tolerance: float, measures: Measures, violation: float, brief: bool) -> float:
    """A round is solved only as tightly as its bars are right, which the highest score measures."""
    if brief:
        return min(tolerance, max(0.3 * violation, 0.5 * max(measures.error, FLOOR * tolerance)))
    return min(tolerance, max(0.1 * violation, 0.1 * tolerance))


def _result(
    problem: Problem,
    options: Options,
    ground: Ground,
    design: Design,
    certificate: Certificate,
    journal: Journal,
    cg: int,
) -> Result:
    team = ground.team
    bars = np.sort(ground.partition.order[np.column_stack(ground.ends(team.concatenate(design.keys)))], axis=1)
    order = np.lexsort(bars.T[::-1])
    objective, bound = design.objective * ground.volume_unit, certificate.bound * ground.volume_unit
    gap = objective / bound - 1 if bound > 0 else float("inf")
    summary = Summary(
        status="optimal" if gap <= options.gap else "stopped",
        volume=design.volume * ground.volume_unit,
        objective=objective,
        lower_bound=bound,
        gap=gap,
        nodes=ground.size,
        candidates=ground.candidates.count,
        active_bars=journal.rounds[-1].bars,
        design_bars=len(bars),
        rounds=len(journal.rounds),
        ipm_iterations=len(journal.iterations),
        cg_iterations=cg,
        ranks=team.size,
        seconds=team.seconds,
    )
    summary, rounds, iterations, profile = team.decide((summary, journal.rounds, journal.iterations, team.profile))
    return Result(
        problem=problem,
        options=options,
        summary=summary,
        bars=bars[order],
        areas=team.concatenate(design.areas)[order] * ground.area_unit,
        forces=np.ascontiguousarray(team.concatenate(design.forces.T)[order].T) * ground.force_unit,
        virtual_displacements=ground.unscale_displacements(certificate.displacements),
        rounds=tuple(rounds),
        iterations=tuple(iterations),
        profile=dict(profile),
    )
