"""The figures of a benchmark run, and their JSON file."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from dist_truss.bench.suites import SIZED, STABLE, may_stop
from dist_truss.io.atomic import replacing
from dist_truss.model.errors import InputError

FORMAT_VERSION = 2

VOLUME_TOLERANCE = 2e-3
"""How far the product's and a peer's objectives may differ: each stops within 1e-3 of the optimum."""

BEAM_TOLERANCE = 1e-3
"""How far the hollow beam's answer may be from that of the force method."""

SOLVED = ("optimal", "local_optimum", "proven")


@dataclass(kw_only=True)
class RankFigures:
    """What the simulated clock read on one rank, from the start of its process to the end of MPI."""

    seconds: float
    busy_seconds: float
    """Without waiting and communication."""
    peak_bytes: int
    traffic_bytes: int
    """Its messages, and what it sends or receives in collectives."""
    collectives: int
    idle_bytes: int | None = None
    """The same rank's peak for a tiny problem. Rank 0 loads more libraries than the others."""

    @property
    def added_bytes(self) -> int | None:
        return None if self.idle_bytes is None else max(self.peak_bytes - self.idle_bytes, 0)


@dataclass(kw_only=True)
class Run:
    """One program on one case.

    `status` is the solver's, or "capped", or "inexact" for a peer's volume that is not within the product's gap, or
    "failed" or "skipped" with a `message`. A peer that adds members ends with its gap "proven" or "unproven".
    """

    solver: str
    status: str
    solver_status: str = ""
    """What a peer's library said of the solve that gave its answer."""
    threads: int | None = None
    """How many a peer was allowed."""
    clock: str = "real"
    """Or "simulated", which then holds for every time of this run."""
    seconds: float
    samples: list[float] = field(default_factory=list)
    """The time of each repeat. The other figures are those of the median one."""
    peak_bytes: int | None = None
    volume: float | None = None
    objective: float | None = None
    gap: float | None = None
    nodes: int | None = None
    candidates: int | None = None
    active_bars: int | None = None
    design_bars: int | None = None
    matrix: str = ""
    rounds: int | None = None
    ipm_iterations: int | None = None
    cg_iterations: int | None = None
    load_cases: int | None = None
    tolerance: float | None = None
    """What was asked of a peer that proves no gap."""
    residual: float | None = None
    """The infeasibility that it reports."""
    error: float | None = None
    """Its volume's relative distance from the published one, or else from the product's."""
    verified: bool | None = None
    message: str = ""
    profile: dict[str, float] = field(default_factory=dict)
    progress: list[list[float]] = field(default_factory=list)
    """The solver's own seconds and the gap, each time that it proved one."""
    figures: dict[str, float] = field(default_factory=dict)
    """Of a sized beam's answer. See `structures.beam_figures`."""
    per_rank: list[RankFigures] = field(default_factory=list)
    """Under the simulated clock."""

    @property
    def set_up(self) -> str:
        """A peer's solver, variant and threads."""
        return f"{self.solver}, {self.threads} thread{'s' * (self.threads > 1)}" if self.threads else self.solver

    @property
    def simulated(self) -> bool:
        return self.clock == "simulated"

    @property
    def fullest_bytes(self) -> int | None:
        """The fullest rank's peak, beyond an idle interpreter's."""
        return max((rank.added_bytes for rank in self.per_rank if rank.added_bytes is not None), default=None)

    @property
    def phases(self) -> dict[str, float]:
        """The seconds of the solve on rank 0."""
        return {phase: value for phase, value in self.part("seconds").items() if phase != "start-up"}

    @property
    def solved(self) -> bool:
        return self.status in SOLVED

    @property
    def own_seconds(self) -> float:
        """Without starting, reading the problem and writing the result."""
        return self.seconds - self.profile.get("seconds.start-up", 0)

    def part(self, kind: str) -> dict[str, float]:
        """The profile's entries of one kind, such as "bytes", by name."""
        return {key.partition(".")[2]: value for key, value in self.profile.items() if key.startswith(f"{kind}.")}


@dataclass(kw_only=True)
class Entry:
    """One case of one suite."""

    suite: str
    problem: str
    grid: str
    ranks: int
    options: list[str] = field(default_factory=list)
    published: float | None = None
    product: Run
    peers: list[Run] = field(default_factory=list)

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.problem, self.grid, *self.options]))

    @property
    def title(self) -> str:
        """The label, as it stands beside figures."""
        return f"{self.label} (simulated)" if self.product.simulated else self.label

    @property
    def peer(self) -> Run | None:
        """The fastest that finished; failing that, the one that was capped first."""
        order = dict.fromkeys(SOLVED, 0) | {"capped": 1}
        runs = [run for run in self.peers if run.status not in ("inexact", "unproven", "skipped")]
        return min(runs, key=lambda run: (order.get(run.status, 2), run.seconds), default=None)

    @property
    def speed_up(self) -> float | None:
        """A lower limit, if the peer was capped."""
        if self.peer is None or self.peer.status == "failed" or not self.product.solved:
            return None
        return self.peer.seconds / self.product.seconds

    @property
    def faults(self) -> list[str]:
        product, peer, found = self.product, self.peer, []
        expected = ("optimal", "stopped") if may_stop(self.options) else ("optimal",)
        if product.status not in (SOLVED if self.problem in SIZED else expected) or not product.verified:
            found.append(f"{product.status}: {product.message or 'the gap is not proven'}")
        found += [f"{run.solver} failed: {run.message}" for run in self.peers if run.status == "failed"]
        if product.volume and peer and peer.volume and abs(product.volume / peer.volume - 1) > VOLUME_TOLERANCE:
            found.append(f"the volume is {product.volume:.6g}, but the peer's is {peer.volume:.6g}")
        ours, theirs = product.objective, peer.objective if peer else None
        if ours and theirs and abs(ours / theirs - 1) > VOLUME_TOLERANCE:
            found.append(f"the objective is {ours:.6g}, but the peer's is {theirs:.6g}")
        errors = {name: value for name, value in product.figures.items() if name.endswith("_error")}
        found += [f"{name} is {value:.1e}" for name, value in errors.items() if not abs(value) <= BEAM_TOLERANCE]
        if self.peers and peer is None:
            found.append("no peer came within the gap of the volume")
        # The plastic paper stops early, so a volume may be further below its own than above.
        low, high = (-3e-4, 3e-4) if self.problem in STABLE else (-1e-3, 1e-4)
        if may_stop(self.options) or "--gap" in self.options:  # Its design may use all of its gap.
            high += math.inf if product.gap is None else product.gap
        if product.volume and self.published and not low <= product.volume / self.published - 1 <= high:
            found.append(f"the volume is {product.volume:.6g}, but the published one is {self.published:.6g}")
        return found


@dataclass(kw_only=True)
class Measurement:
    """What a probe found. See `suites.Probe`."""

    suite: str
    series: str
    label: str
    compared: str
    seconds: float
    peak_bytes: int | None = None
    figures: dict[str, float] = field(default_factory=dict)
    samples: list[float] = field(default_factory=list)
    """The compared figure of each repeat. The other figures are those of the median one."""
    fault: str = ""


@dataclass
class Record:
    machine: dict[str, Any]
    settings: dict[str, Any]
    entries: list[Entry] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        found = [f"{entry.label}: {fault}" for entry in self.entries for fault in entry.faults]
        return found + [f"{m.series} {m.label}: {m.fault}" for m in self.measurements if m.fault]

    def suites(self) -> dict[str, list[Entry]]:
        """In the order of the run. A suite of probes alone has no entries."""
        present = [entry.suite for entry in self.entries] + [measurement.suite for measurement in self.measurements]
        names = [name for name in [*self.settings.get("suites", []), *present] if name in present]
        return {name: [entry for entry in self.entries if entry.suite == name] for name in names}

    def as_json(self) -> str:
        entries = [asdict(entry) | _derived(entry) for entry in self.entries]
        content = {"format_version": FORMAT_VERSION, "machine": self.machine, "settings": self.settings}
        measurements = [asdict(measurement) for measurement in self.measurements]
        return json.dumps(content | {"entries": entries, "measurements": measurements}, indent=1)

    def save(self, path: Path) -> None:
        with replacing(path) as temporary:
            temporary.write_text(self.as_json() + "\n")


def _derived(entry: Entry) -> dict[str, Any]:
    capped = entry.peer is not None and entry.peer.status == "capped"
    return {"speed_up": entry.speed_up, "speed_up_is_at_least": capped, "faults": entry.faults}


def load_record(path: Path) -> Record:
    try:
        content = json.loads(path.read_text())
        if (version := content["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path}: format version {version}; this release reads 1 to {FORMAT_VERSION}. Upgrade it.")
        entries = [_entry(raw) for raw in content["entries"]]
        if version == 1:
            for peer in (peer for entry in entries for peer in entry.peers):
                peer.threads = dict(content["settings"]).get("peer_threads")
        measurements = [Measurement(**raw) for raw in content.get("measurements", [])]
        return Record(dict(content["machine"]), dict(content["settings"]), entries, measurements)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: this is not a file from `dist-truss bench --out`.") from error


def _entry(raw: dict[str, Any]) -> Entry:
    plain = {name: raw[name] for name in ("suite", "problem", "grid", "ranks", "options", "published")}
    return Entry(**plain, product=_run(raw["product"]), peers=[_run(run) for run in raw["peers"]])


def _run(raw: dict[str, Any]) -> Run:
    run = Run(**raw)
    run.per_rank = [RankFigures(**rank) for rank in raw.get("per_rank", [])]
    return run
