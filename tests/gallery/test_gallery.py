"""Every example reads cleanly, at its known size."""

import pytest

from dist_truss.gallery import example_files, example_names
from dist_truss.geometry.candidates import count_candidates
from dist_truss.io.problem import read_problem

CANDIDATES = {
    "box-cantilever": 3_227_070,
    "cantilever": 26_565,
    "half-wheel": 5_512_860,
    "l-bracket": 7_705,
    "two-load-cantilever": 5_512_860,
    "two-load-tower": 2_049_300,
}


@pytest.mark.parametrize("name", example_names())
def test_example(name):
    file = read_problem(name)
    assert (file.problem.name, count_candidates(file.problem.domain), file.warnings) == (name, CANDIDATES[name], ())
    assert [path.name for path in example_files(name)] == list(file.problem.files)
