"""When `solve` is to stop, and what it then says."""

import signal
import time
from argparse import Namespace

from mpi4py import MPI

from dist_truss.cli.exits import say
from dist_truss.parallel.signals import Signals

TIME_LIMIT, STALL = "time_limit", "stall"


class Stopping:
    """Calling it tells whether this rank has been asked to stop."""

    def __init__(self, signals: Signals, arguments: Namespace, comm: MPI.Comm) -> None:
        self._signals, self._arguments, self._comm = signals, arguments, comm
        self._acknowledged = comm.rank != 0

    def __call__(self) -> bool:
        received = self._signals.received
        if received == signal.SIGINT and not self._acknowledged:
            self._acknowledged = True
            say("dist-truss: stopping, to write the best design so far. Ctrl-C again ends at once, without it.")
        return received is not None

    def seconds_left(self) -> float | None:
        """Of the time limit. Above 0 even when start-up has used it all."""
        if self._arguments.time_limit is None:
            return None
        return float(max(self._signals.process_start + self._arguments.time_limit - time.monotonic(), _INSTANT))

    def cause(self) -> str:
        """A signal's name, TIME_LIMIT or STALL: why a run that has just ended short of its gap did so. Collective."""
        received = self._signals.received
        mine = received.name if received else TIME_LIMIT if self.seconds_left() == _INSTANT else STALL
        return str(min(self._comm.allgather(mine), key=lambda cause: (cause == STALL, cause == TIME_LIMIT)))


_INSTANT = 1e-9


def closing_message(cause: str, arguments: Namespace, gap: float, has_design: bool) -> str:
    by = {
        "SIGINT": "by Ctrl-C (SIGINT)",
        TIME_LIMIT: f"at the time limit of {arguments.time_limit or 0:g} s",
        STALL: "by a numerical stall",
    }.get(cause, f"by {cause}")
    if has_design:
        outcome = f"before a gap of {gap:g} was proven. This is the best design found."
    else:
        outcome = "before any design carried the loads, so no result is written."
    return f"stopped {by} {outcome} {_next_step(cause, arguments)}"


def _next_step(cause: str, arguments: Namespace) -> str:
    if cause == STALL:
        return "Try a wider --gap, or --linear-solver direct."
    if arguments.checkpoint is None:
        return "With --checkpoint FILE, a stopped run can be resumed."
    return f"To go on from {arguments.checkpoint}, run the same command {'again' if arguments.resume else 'with --resume'}."
