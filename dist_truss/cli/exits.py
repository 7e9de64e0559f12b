"""Exit codes, and the one message that goes with a failure."""

import sys
from enum import IntEnum

from dist_truss.model.errors import InfeasibleError, InputError, PlatformError


class Exit(IntEnum):
    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    STOPPED = 4
    INTERRUPTED = 130


def refuse(error: InputError | InfeasibleError | PlatformError) -> Exit:
    infeasible = isinstance(error, InfeasibleError)
    say(f"dist-truss: {'infeasible' if infeasible else 'error'}: {error}")
    if isinstance(error, PlatformError):
        return Exit.FAULT
    return Exit.INFEASIBLE if infeasible else Exit.BAD_INPUT


def warn(message: str) -> None:
    say(f"dist-truss: warning: {message}")


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
