"""relay.py PYTHON LAUNCHER...: runs the launcher, and passes signals to the ranks that run PYTHON.

Open MPI's mpiexec answers SIGINT and SIGTERM by killing the ranks, which leaves them no time to write the best
design so far. So the launcher runs in its own session, out of reach of the terminal's Ctrl-C, and those signals
go round it.
"""

import contextlib
import ctypes
import os
import re
import signal
import sys

PR_SET_PDEATHSIG = 1
BANNER = rb"(?s)-{20,}\n\S+ detected that one or more processes exited with non-zero status.*?-{20,}\n"


def start(command: list[str], stderr: int) -> int:
    """Starts the launcher so that it ends, and its ranks with it, even if this process is killed outright."""
    if pid := os.fork():
        return pid
    os.setsid()
    os.dup2(stderr, 2)
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        os.execvp(command[0], command)
    except OSError as error:
        print(f"dist-truss: cannot start {command[0]}: {error.strerror}", file=sys.stderr, flush=True)
        os._exit(1)


def read_process(pid: int, name: str) -> bytes:
    try:
        with open(f"/proc/{pid}/{name}", "rb") as file:
            return file.read()
    except OSError:
        return b""


def local_ranks(launcher: int, python: str) -> list[int]:
    """The launcher's nearest descendants that run `python`; MPICH puts a proxy in between."""
    children: dict[int, list[int]] = {}
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        if status := read_process(pid, "stat"):
            children.setdefault(int(status.rpartition(b")")[2].split()[1]), []).append(pid)
    ranks, pending = [], list(children.get(launcher, []))
    while pending:
        pid = pending.pop()
        if read_process(pid, "cmdline").startswith(os.fsencode(python) + b"\0"):
            ranks.append(pid)
        else:
            pending += children.get(pid, [])
    return ranks


def copy_without_banner(source: int) -> None:
    """Open MPI 5 has no setting that silences its banner and still ends the job when a rank dies.

    The banner is one short write to the pipe, so it arrives whole.
    """
    while text := os.read(source, 1 << 20):
        with contextlib.suppress(OSError):
            os.write(2, re.sub(BANNER, b"", text))


def main(python: str, *command: str) -> int:
    if os.isatty(2):  # The ranks see only the launcher's pipes.
        os.environ.setdefault("DIST_TRUSS_TERMINAL", str(os.get_terminal_size(2).columns or 80))
    pipe = os.pipe() if os.environ.get("DIST_TRUSS_DROP_BANNER") else None
    launcher = start(list(command), pipe[1] if pipe else 2)

    def to_ranks(number: int, _frame: object = None) -> None:
        for pid in local_ranks(launcher, python) or [launcher]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def to_launcher(number: int, _frame: object) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(launcher, number)

    def suspend(_number: int, _frame: object) -> None:
        to_ranks(signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        to_ranks(signal.SIGCONT)

    handlers = dict.fromkeys((signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR2), to_ranks)
    # Every launcher forwards SIGUSR1, and it alone can reach other machines.
    handlers |= {signal.SIGUSR1: to_launcher, signal.SIGTSTP: suspend}
    for number, handler in handlers.items():
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup keeps its meaning
            signal.signal(number, handler)
    if pipe:
        os.close(pipe[1])
        copy_without_banner(pipe[0])
    code = os.waitstatus_to_exitcode(os.waitpid(launcher, 0)[1])
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
