"""Runs a module on ranks that have the simulated clock, and collects what each clock read."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from dist_truss.bench.process import Finished, launcher, run_module
from dist_truss.bench.record import RankFigures

# The ranks outnumber the cores, so they must be allowed to, stay unpinned, and give way while they wait.
_SHARING_CORES = (
    "OMPI_MCA_rmaps_base_oversubscribe=1",
    "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy=none",
    "OMPI_MCA_mpi_yield_when_idle=1",
)


def run_simulated(words: Sequence[str], folder: Path, ranks: int, library: Path) -> tuple[Finished, list[RankFigures]]:
    """As `run_module`, but that the time is the last rank's simulated one. A run without figures has failed."""
    with tempfile.TemporaryDirectory(dir=folder) as readings:
        preload = ["env", f"LD_PRELOAD={library}", f"DIST_TRUSS_CLOCK_FOLDER={readings}"]
        finished = run_module(words, folder, ["env", *_SHARING_CORES, *launcher(ranks), *preload])
        paths = [Path(readings, f"{rank}.json") for rank in range(ranks)]
        if not all(path.exists() and path.stat().st_size for path in paths):
            complaint = finished.complaint or "the simulated clock left no figures for some rank"
            return finished._replace(printed={}, complaint=complaint), []
        figures = [RankFigures(**json.loads(path.read_text())) for path in paths]
    return finished._replace(seconds=max(rank.seconds for rank in figures)), figures
