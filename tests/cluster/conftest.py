import os

import pytest

from tests.cluster.slurm import running_slurm, why_not
from tests.cluster.support import Hold, end_processes_with


@pytest.fixture(scope="module")
def daemons():
    if reason := why_not():
        (pytest.fail if os.environ.get("DIST_TRUSS_REQUIRE_SLURM") else pytest.skip)(reason)
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(daemons, tmp_path):
    yield daemons
    daemons.cancel_all()
    # pytest shows this if the test has failed.
    print(*(f"== {path}\n{path.read_text()}" for path in tmp_path.rglob("*.log")), daemons.logs())


@pytest.fixture
def hold(tmp_path):
    hold = Hold(tmp_path / "hook")
    yield hold
    end_processes_with(f"HOLD={hold.variables['HOLD']}")
