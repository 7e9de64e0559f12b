"""Settings for every test. The whole suite runs on two workers, and chosen files or tests on none."""

import os

import pytest

from dist_truss.parallel.threads import default_to_one_thread

WORKERS = 2
KEPT_TOGETHER = ("test_slurm.py", "test_installed.py", "test_kill_trials.py")
"""Files whose tests share a costly fixture."""

default_to_one_thread()


def pytest_xdist_auto_num_workers(config):
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    return WORKERS if cores >= WORKERS and config.args_source != pytest.Config.ArgsSource.ARGS else 0


def pytest_configure(config):
    """Gives a worker, and all that it starts, cores of its own.

    Waiting ranks yield their core. Among themselves that costs little, but another worker's test would keep it for a
    whole time slice at every message, which makes a solve ten times slower.
    """
    if (worker := getattr(config, "workerinput", None)) and hasattr(os, "sched_setaffinity"):
        cores, number = sorted(os.sched_getaffinity(0)), int(worker["workerid"].removeprefix("gw"))
        shares = min(worker["workercount"], len(cores))
        os.sched_setaffinity(0, cores[number % shares :: shares])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.name in KEPT_TOGETHER:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
