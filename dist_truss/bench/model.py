"""A cost model: the time by phase that a measured case would take on more ranks. See docs/benchmarks.md.

It starts from the case's own run on several ranks. Runs of other sizes, and on one rank, tell which part of each
phase every rank repeats, and how the cost of the interface grows with its size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from dist_truss.bench.record import Entry
from dist_truss.bench.suites import STABLE

PREDICTED_RANKS = (16, 256, 4096)

DIVIDED = ("assembly", "bars", "cg", "factor")
"""Phases that touch only a rank's own bars and nodes. What they lose on two ranks is waiting, not repeated work."""

INTERFACE = {"interface_factor": (1.5, 3.0), "interface_solve": (1.0, 2.0)}
"""Phases that every rank repeats, with the limits of their power of the interface's size: sparse and dense."""


@dataclass(frozen=True)
class Network:
    latency: float = 2e-6
    """Seconds for each message."""
    bandwidth: float = 1e10
    """Bytes in a second, for each rank."""


@dataclass(frozen=True)
class Prediction:
    ranks: int
    phases: dict[str, float]
    interface: float
    """Its mean count of unknowns."""
    undivided: dict[str, float]
    """The part of each phase that more ranks do not shorten, without start-up."""

    @property
    def seconds(self) -> float:
        return sum(self.phases.values())


class CostModel:
    def __init__(self, entries: Sequence[Entry], network: Network) -> None:
        self.network = network
        usable = [e for e in entries if e.product.status == "optimal" and e.product.profile and not e.options]
        # Their Newton matrix is dense, and follows other laws.
        usable = [e for e in usable if e.problem not in STABLE]
        self._alone = {e.label: e for e in usable if e.ranks == 1}
        self.bases = list({e.label: e for e in sorted(usable, key=lambda e: e.ranks) if e.ranks > 1}.values())
        """Each case's run on the most ranks."""
        self.pairs = [(self._alone[e.label], e) for e in self.bases if e.label in self._alone]
        self.powers = {phase: self._fit_power(phase) for phase in INTERFACE}
        phases = {phase for e in self.bases for phase in e.product.part("seconds")}
        self.repeated = {phase: self._fit_repeated(phase) for phase in phases - {*DIVIDED, *INTERFACE, "start-up"}}
        """Seconds that every rank spends in each iteration: a constant, and one for each unknown."""

    def _fit_power(self, phase: str) -> float:
        """The slope of log(time for each call) on log(size)."""
        points = []
        for entry in self.bases:
            run = entry.product
            calls = run.ipm_iterations if phase == "interface_factor" else run.part("messages").get("interface")
            if calls and _interface(entry) and (seconds := run.part("seconds").get(phase)):
                points.append((_interface(entry), seconds / calls))
        low, high = INTERFACE[phase]
        sizes, times = np.log(np.reshape(points, (-1, 2))).T
        if len(points) < 3 or np.ptp(sizes) < math.log(2):
            return high
        return float(np.clip(np.polyfit(sizes, times, 1)[0], low, high))

    def _fit_repeated(self, phase: str) -> tuple[float, float]:
        """From t(1) = w + r and t(p) = w / p + r, for each iteration because their count varies with the ranks."""
        rows, excess = [], []
        for alone, base in self.pairs:
            one, many = (e.product.part("seconds").get(phase, 0) / _iterations(e) for e in (alone, base))
            if many:
                # Relative errors, or the largest case alone would decide.
                rows.append([1 / many, _unknowns(base) / many])
                excess.append((base.ranks * many - one) / (base.ranks - 1) / many)
        constant, slope = nnls(np.array(rows), np.array(excess))[0] if rows else (0, 0)
        return float(constant), float(slope)

    def interface(self, base: Entry, ranks: int) -> float:
        """The coarse unknowns, which are the whole interface of one rank, and a cover that grows with the cuts."""
        size = _interface(base)
        shares = [min(_interface(one) / _interface(many), 1) for one, many in self.pairs if _interface(many)]
        alone = self._alone.get(base.label)
        coarse = min(_interface(alone), size) if alone else size * float(np.median(shares or [0]))
        grid = [float(side) for side in base.grid.split("x")]
        return coarse + min((size - coarse) * cut_nodes(grid, ranks) / cut_nodes(grid, base.ranks), _unknowns(base))

    def predict(self, base: Entry, ranks: int) -> Prediction:
        size = self.interface(base, ranks)
        growth = size / _interface(base) if _interface(base) else 1.0
        phases, undivided = {}, {}
        for phase, seconds in base.product.part("seconds").items():
            if phase in INTERFACE:
                phases[phase] = undivided[phase] = seconds * growth ** self.powers[phase]
            elif phase == "start-up":
                phases[phase] = seconds
            else:
                constant, slope = self.repeated.get(phase, (0, 0))
                undivided[phase] = min((constant + slope * _unknowns(base)) * _iterations(base), seconds)
                phases[phase] = undivided[phase] + (seconds - undivided[phase]) * base.ranks / ranks
        # The measured phases already hold the traffic of their own ranks.
        extra = self._traffic(base, ranks, growth) - self._traffic(base, base.ranks, 1)
        phases["network"] = undivided["network"] = max(extra, 0)
        return Prediction(ranks, phases, size, undivided)

    def limit(self, base: Entry) -> tuple[Prediction, str]:
        """The fastest count of ranks among doublings, and the phase that grows most at the next."""
        doublings = [self.predict(base, base.ranks << power) for power in range(13)]
        best = min(range(len(doublings) - 1), key=lambda index: doublings[index].seconds)
        before, after = doublings[best].phases, doublings[best + 1].phases
        return doublings[best], max(after, key=lambda phase: after[phase] - before[phase])

    def _traffic(self, base: Entry, ranks: int, growth: float) -> float:
        depth = math.ceil(math.log2(ranks))
        neighbours = min(ranks - 1, 3 ** len(base.grid.split("x")) - 1)
        # Latencies for each step, and the multiple of the measured bytes.
        kinds = {
            "halo": (neighbours, 1.0),
            "interface": (2 * depth, 2 * growth),
            "gather": (2 * depth, growth),
            "route": (ranks - 1, base.ranks / ranks),
        }
        seconds, sizes = 0.0, base.product.part("bytes")
        for kind, messages in base.product.part("messages").items():
            hops, multiple = kinds.get(kind, (2 * depth, 2.0))
            seconds += messages * hops * self.network.latency + sizes.get(kind, 0) * multiple / self.network.bandwidth
        return seconds


def cut_nodes(grid: Sequence[float], ranks: float) -> float:
    """The nodes on the cuts of a recursive bisection of the grid across its longest side."""
    if ranks <= 1:
        return 0.0
    *others, longest = sorted(grid)
    return math.prod(others) * min(ranks - 1, 1) + 2 * cut_nodes([*others, longest / 2], ranks / 2)


def _interface(entry: Entry) -> float:
    run = entry.product
    return run.part("bytes").get("interface", 0) / 8 / max(run.part("messages").get("interface", 0), 1)


def _unknowns(entry: Entry) -> int:
    return (entry.product.nodes or 0) * (entry.product.load_cases or 1) * len(entry.grid.split("x"))


def _iterations(entry: Entry) -> int:
    return entry.product.ipm_iterations or 1
