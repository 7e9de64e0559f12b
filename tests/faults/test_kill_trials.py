"""One of the kill trials for each aim."""

import pytest

from tests.faults.kill_trials import AIMS, reference, trial


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return reference(tmp_path_factory.mktemp("reference"))


@pytest.mark.parametrize("seed", range(len(AIMS)), ids=AIMS)
def test_a_killed_job_resumes_to_the_same_volume(tmp_path, known, seed):
    assert trial(seed, tmp_path, known).total() > 0
