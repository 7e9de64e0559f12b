"""What tests ask of a whole solve."""

import pytest

import dist_truss


def proven(problem, **options):
    result = dist_truss.solve(problem, **options)
    assert result.summary.status == "optimal", result.summary
    assert result.summary.gap <= options.get("gap", 1e-3), result.summary
    failed = [check for check in dist_truss.verify(result).checks if not check.passed]
    assert not failed, failed
    return result


def assert_exact(result, exact):
    assert result.summary.objective == pytest.approx(exact, rel=1e-5), result.summary
    assert result.summary.lower_bound == pytest.approx(exact, rel=1e-5), result.summary
