"""The outer loop: analyse, approximate and solve, until the volume stops falling and every limit is met."""

from collections.abc import Callable

import numpy as np

from dist_truss.ipm.loop import Limits, Measures, Steps, minimize
from dist_truss.model.arrays import Floats
from dist_truss.model.errors import InfeasibleError, StoppedError
from dist_truss.model.sizing import MET, SizingRound
from dist_truss.parallel.team import Interruption, Team
from dist_truss.sizing import refusals
from dist_truss.sizing.crew import Crew
from dist_truss.sizing.demands import Demands
from dist_truss.sizing.schur import Schur
from dist_truss.sizing.steering import DEAREST, Steering
from dist_truss.sizing.subproblem import Subproblem

TOLERANCE = MET / 10
"""The excess over a limit that a run aims to stay within."""

GAIN = 2e-6
"""The share of the volume that a round must still save, on average, for the descent to go on."""

MOST_ROUNDS = 400
SETTLING = 60
"""The most rounds, after the descent, in which to meet the limits."""

LOOSE, TOP, MU0 = 0.05, 5e-3, 0.1
WINDOW = 5
BRAKE = 1.5
RAMP = 30


class Rounds:
    """One run, on the leading rank. `demands` are those of its latest sizes, and in the end of its answer."""

    demands: Demands

    def __init__(self, crew: Crew, team: Team, report: Callable[[SizingRound], None]) -> None:
        self._crew, self._team, self._report = crew, team, report
        self._elements, self._structure = crew.analysis.elements, crew.analysis.structure
        self.schur, self.steering, self.history = Schur(), Steering(crew), list[SizingRound]()
        self.iterations, self._counted = 0, (0, 0)
        self._worths: list[float] = []
        self._best: tuple[tuple[float, float], Floats] | None = None

    def run(self) -> bool:
        """Whether it converged. Raises InfeasibleError or StoppedError if no design met the limits."""
        self._start()
        try:
            while not (descended := self._descended()) and len(self.history) <= MOST_ROUNDS:
                self._round()
            for _ in range(SETTLING):
                if self._settled():
                    return descended
                self.steering.brake = min(BRAKE * self.steering.brake + 0.3, 100)
                self._round()
        except Interruption:
            self._fall_back(StoppedError("The run was stopped before it had a design that meets the limits."))
            return False
        if self.demands.utilisation <= 1 + MET / 2:
            return descended
        self._fall_back(None)
        return False

    def _start(self) -> None:
        """Without given sizes, all alike and as small as the limits allow."""
        structure = self._structure
        if (sizes := structure.start) is None:
            self._analyse(np.full(len(structure.lower), structure.upper.max()))
            sizes = np.full(len(structure.lower), structure.upper.max() * self._shortfall())
        self._analyse(sizes)
        self._record(1.0)

    def _round(self) -> None:
        last, sizes = self.history[-1], self.demands.state.sizes
        with self._team.phase("approximation"):
            model = self.steering.approximate(self.demands)
        # A subproblem is solved only as tightly as its approximation is right.
        error = min(max(last.change**2, last.utilisation - 1), 1.0)
        tolerance = max(min(LOOSE * error, TOP), TOLERANCE / 10)
        with self._team.phase("subproblem"):
            program = Subproblem(model, self.schur, min(max(last.change, error, 1e-4) * MU0, 0.1))
            minimize(program, self._team, tolerance, self._iterated, Limits(60, 10))
        self._analyse(self.steering.follow(model, self.demands, program.sizes, program.multipliers))
        self._record(float(model.costs @ np.abs(np.log(self.demands.state.sizes / sizes))))

    def _iterated(self, _measures: Measures, _steps: Steps) -> None:
        self.iterations += 1
        if self._crew.must_stop():
            raise Interruption

    def _analyse(self, sizes: Floats) -> None:
        with self._team.phase("analysis"):
            state = self._crew.analyse(np.clip(sizes, self._structure.lower, self._structure.upper))
            self.demands = Demands(self._elements, state)

    def _record(self, change: float) -> None:
        sizes, utilisation = self.demands.state.sizes, self.demands.utilisation
        volume, counts = float(self._elements.costs @ sizes), (self.iterations, self.schur.iterations)
        efforts, self._counted = [now - then for now, then in zip(counts, self._counted, strict=True)], counts
        self.history.append(SizingRound(len(self.history), volume, utilisation, change, *efforts, self._team.seconds))
        self._worths.append(self.steering.worth(self.demands))
        self._report(self.history[-1])
        scaled = sizes * max(self._shortfall(), 1.0)
        if utilisation <= 1 + MET / 2:
            self._offer(0.0, sizes)
        elif np.all(scaled <= self._structure.upper):
            self._offer(0.0, scaled)
        else:
            self._offer(utilisation, sizes)

    def _offer(self, excess: float, sizes: Floats) -> None:
        rank = excess, float(self._elements.costs @ sizes)
        if self._best is None or rank < self._best[0]:
            self._best = rank, sizes

    def _shortfall(self) -> float:
        """The factor on all sizes that would about meet the limits."""
        return float(max(self.demands.utilisation, 0.0) ** (1 / self.demands.power))

    def _descended(self) -> bool:
        """The longer a descent has taken, the longer the stretch over which it is judged, and the more it must save."""
        count = len(self._worths) - 1
        window = max(2, count // WINDOW)
        recent = self._worths[-window - 1 :]
        gain = GAIN * max(1, count / RAMP) ** 2
        if self.history[-1].change <= TOLERANCE:
            return True
        return count > window and max(recent) - min(recent) <= gain * window * abs(recent[-1])

    def _settled(self) -> bool:
        return self.demands.utilisation <= 1 + TOLERANCE

    def _fall_back(self, error: Exception | None) -> None:
        """To the lightest design so far that meets the limits, if need be with all its sizes raised."""
        assert self._best is not None
        self._analyse(self._best[1])
        for _ in range(10):
            if self.demands.utilisation <= 1 + MET / 2 or self._best[0][0]:
                break
            self._analyse(self.demands.state.sizes * self.demands.utilisation)
        if self.demands.utilisation > 1 + MET / 2:
            raise error or self._unmet()

    def _unmet(self) -> InfeasibleError:
        demands, structure = self.demands, self._structure
        stresses, shares = demands.worst_stresses()
        if shares.max() >= demands.utilisation:
            case, bar = np.unravel_index(shares.argmax(), shares.shape)
            return refusals.overstressed(structure, demands.state.sizes, int(case), int(bar), stresses[case, bar])
        case, limit, _ = np.unravel_index(demands.motions.argmax(), demands.motions.shape)
        node, axis = demands.nodes[limit], demands.axes[limit]
        return refusals.overstretched(structure, int(case), node, axis, demands.state.displacements[case, node, axis])
