"""The member-adding loop: rounds of solve, price and filter, until a design's gap is proven."""

from contextlib import closing

import numpy as np
from mpi4py import MPI

from dist_truss.formulations.plastic import Plastic
from dist_truss.ground.structure import Ground
from dist_truss.ipm.loop import Measures, Outcome, minimize
from dist_truss.layout.adding import Adding
from dist_truss.layout.certificate import Certificate
from dist_truss.layout.cleanup import Cleanup, Design
from dist_truss.layout.journal import Journal
from dist_truss.linalg.solver import ReducedSolver
from dist_truss.model.events import Observer
from dist_truss.model.options import Options
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result, Summary
from dist_truss.parallel.team import Team
from dist_truss.tune import P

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
    journal = Journal(ground, solver, observer)
    with closing(solver):
        design = _add_members(ground, options, adding, solver, journal)
    return _result(problem, options, ground, design, adding.certificate, journal, solver.iterations)


def _add_members(ground: Ground, options: Options, adding: Adding, solver: ReducedSolver, journal: Journal) -> Design:
    team, certificate = ground.team, adding.certificate
    cleanup = Cleanup(ground, solver, journal, options.gap)
    # With the warm start and a filter that adds a little everywhere, a round is worth no more than a few iterations.
    brief = options.member_adding and options.warm_start and options.filter == "nodal"
    final = max(min(options.gap, 1e-2) * P.FIN, TIGHTEST)
    tolerance = final if not options.member_adding else P.TOL0 if brief else max(1e-2, final)
    keys, saved, added, best = adding.first, None, 1, None
    while True:
        with team.phase("injection"):
            program = Plastic(ground, solver, keys, saved)
        journal.begin(program.size)
        with team.phase("bars"):
            limit = P.MAXIT if brief and added else 500
            finish = minimize(program, team, tolerance, journal.iteration, limit)
        measures = finish.measures
        with team.phase("pricing"):
            new = adding.choose(program.displacements, keys, measures.gap)
        added = team.total(len(new))
        solved = measures.error <= final and measures.objective <= certificate.bound * (1 + options.gap)
        stuck = not added and (finish.outcome is Outcome.STALLED or measures.error <= TIGHTEST)
        journal.round(measures.objective, certificate.bound, 0 if solved else added)

        if team.decide(solved or stuck):
            with team.phase("cleanup"):
                design = cleanup.design(program)
            if design is not None and (best is None or design.volume < best.volume):
                best = design
            if best is not None and (stuck or best.volume <= certificate.bound * (1 + options.gap)):
                return best
            if stuck:
                raise ArithmeticError("the interior-point method stalled at a point that gives no design")
        if team.decide(solved or (not added and measures.error <= final)):
            final = max(final / 10, TIGHTEST)
        tolerance = team.decide(max(_next_tolerance(tolerance, measures, adding.violation, brief), final))
        # The point is saved at the round's loose tolerance, well inside the cone.
        saved = program.point() if options.warm_start else None
        keys = np.insert(keys, np.searchsorted(keys, new := np.sort(new)), new)
        del program


def _next_tolerance(tolerance: float, measures: Measures, violation: float, brief: bool) -> float:
    """A round is solved only as tightly as its bars are right, which the highest score measures."""
    if brief:
        return min(tolerance, max(P.VP * violation, P.CUT * max(measures.error, P.FLOOR * tolerance)))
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
    volume, bound = design.volume * ground.volume_unit, certificate.bound * ground.volume_unit
    gap = volume / bound - 1 if bound > 0 else float("inf")
    summary = Summary(
        status="optimal" if gap <= options.gap else "stopped",
        volume=volume,
        objective=volume,
        lower_bound=bound,
        gap=gap,
        nodes=ground.size,
        candidates=problem.domain.candidates,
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
