"""A layout run, from a problem to its result."""

from contextlib import closing

import numpy as np
from mpi4py import MPI

from dist_truss.ground.structure import Ground
from dist_truss.layout.balance import Design
from dist_truss.layout.formulation import Formulation, PlasticLayout
from dist_truss.layout.journal import Journal
from dist_truss.layout.rounds import Rounds
from dist_truss.layout.watch import Watch
from dist_truss.linalg.workspace import reserve_blas_workspace
from dist_truss.model.events import Observer
from dist_truss.model.options import Options
from dist_truss.model.problem import Problem
from dist_truss.model.result import Result, Summary
from dist_truss.parallel.team import Team


def solve_layout(
    problem: Problem, options: Options, comm: MPI.Comm, observer: Observer | None = None, watch: Watch | None = None
) -> Result:
    """Collective: every rank passes the same problem, and gets the same result."""
    team = Team(comm)
    with team.phase("setup"):
        reserve_blas_workspace()
        ground = Ground(problem, team)
        rounds = Rounds(_formulation(ground, options), options, Journal(ground, observer), watch or Watch())
    with closing(rounds.solver):
        design = rounds.run()
    if not options.compatibility:
        return _result(rounds, design)
    from dist_truss.layout.compatible import compatible_design

    design, converged = compatible_design(rounds, design)
    return _result(rounds, design, "local_optimum" if converged else "stopped")


def _formulation(ground: Ground, options: Options) -> Formulation:
    if ground.rates.any():
        from dist_truss.layout.stable import StableLayout

        return StableLayout(ground, options)
    return PlasticLayout(ground, options)


def _result(run: Rounds, design: Design, status: str | None = None) -> Result:
    """Without a `status`, the gap decides it."""
    ground, team, journal, certificate = run.ground, run.team, run.journal, run.certificate
    dual = certificate.dual
    bars = np.sort(ground.partition.order[np.column_stack(ground.ends(team.concatenate(design.keys)))], axis=1)
    order = np.lexsort(bars.T[::-1])
    objective, bound = design.objective * ground.volume_unit, certificate.bound * ground.volume_unit
    gap = objective / bound - 1 if bound > 0 else float("inf")
    summary = Summary(
        status=status or ("optimal" if gap <= run.options.gap else "stopped"),
        volume=design.volume * ground.volume_unit,
        objective=objective,
        lower_bound=bound,
        gap=gap,
        nodes=ground.size,
        candidates=ground.candidates.count,
        active_bars=run.program.size,
        design_bars=len(bars),
        rounds=len(journal.rounds),
        ipm_iterations=len(journal.iterations),
        cg_iterations=run.solver.iterations,
        ranks=team.size,
        seconds=team.seconds,
    )
    summary, rounds, iterations, profile = team.decide((summary, journal.rounds, journal.iterations, team.profile))
    return Result(
        problem=ground.problem,
        options=run.options,
        summary=summary,
        bars=bars[order],
        areas=team.concatenate(design.areas)[order] * ground.area_unit,
        forces=np.ascontiguousarray(team.concatenate(design.forces.T)[order].T) * ground.force_unit,
        virtual_displacements=ground.unscale_displacements(dual.displacements),
        virtual_modes=None if dual.matrices is None else ground.unscale_matrices(dual.matrices),
        rounds=tuple(rounds),
        iterations=tuple(iterations),
        profile=dict(profile),
    )
