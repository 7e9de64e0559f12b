"""`python -m dist_truss.bench.metered FOLDER MODULE ARGS...` runs MODULE, then leaves its peak memory in FOLDER.

The kernel keeps that peak anyway, so nothing has to watch the process while it is timed.
"""

import os
import resource
import runpy
import sys


def peak_bytes() -> int:
    # On Linux `ru_maxrss` starts at the size of the parent, which may be the larger.
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    folder, sys.argv = sys.argv[1], sys.argv[2:]
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    finally:
        with open(os.path.join(folder, f"{os.uname().nodename}-{os.getpid()}"), "w") as file:
            file.write(str(peak_bytes()))


if __name__ == "__main__":
    main()
