"""Runs suites into a record, which is saved after every measurement."""

import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from dist_truss.bench.machine import describe_machine
from dist_truss.bench.peers import require
from dist_truss.bench.process import launcher
from dist_truss.bench.record import Record
from dist_truss.bench.runner import Runner, Settings
from dist_truss.bench.suites import Case


def run_suites(
    suites: Mapping[str, Sequence[Case]], settings: Settings, out: Path | None, say: Callable[[str], None]
) -> Record:
    # Find what is missing now, and not after an hour.
    for peer in {case.peer for cases in suites.values() for case in cases if case.peer}:
        require(peer)
    launcher(1)
    record = Record(describe_machine(), {"suites": list(suites)} | asdict(settings))
    with _signals_interrupt(), tempfile.TemporaryDirectory(prefix="dist-truss-bench-") as folder:
        runner = Runner(Path(folder), settings, say)
        for suite, cases in suites.items():
            if not any(case.peer for case in cases):
                runner.take_turns(cases)
            for case in cases:
                record.entries.append(entry := runner.entry(suite, case))
                if out:
                    record.save(out)
                entry.peers = runner.peers(case)
                if out and entry.peers:
                    record.save(out)
    return record


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    """The children are out of the terminal's reach, so this process must live to end them. `nohup` still holds."""
    numbers = [number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
