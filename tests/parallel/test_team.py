import numpy as np
from numpy.testing import assert_array_equal

from tests.support.collective import on_ranks


@on_ranks(1, 2, 3)
def test_reductions_and_decisions(team):
    ranks = np.arange(team.size)
    assert team.decide(("from", team.rank)) == ("from", 0)
    assert_array_equal(team.sum([team.rank, 0.5]), [ranks.sum(), team.size / 2])
    assert_array_equal(team.max([team.rank, -team.rank]), [team.size - 1, 0])
    assert team.total(2**53 + 1) == team.size * (2**53 + 1)


@on_ranks(1, 2, 3)
def test_concatenate_keeps_rank_order_with_empty_and_strided_parts(team):
    parts = [(2**40 * rank + np.arange(12 * rank)).reshape(2 * rank, 2, 3)[:, :, ::2] for rank in range(team.size)]
    joined = team.concatenate(parts[team.rank])
    assert joined.dtype == np.int64
    assert_array_equal(joined, np.concatenate(parts))


@on_ranks(1, 2, 3)
def test_route_delivers_each_row_once(team):
    rng = np.random.default_rng(0)
    for _ in range(20):
        counts = rng.choice([0, 1, 50], team.size)
        senders = np.repeat(np.arange(team.size), counts)
        destinations = rng.integers(rng.integers(team.size) + 1, size=len(senders))
        arrays = rng.integers(2**60, size=len(senders)), rng.normal(size=(len(senders), 3))
        sent = senders == team.rank
        for arrived, rows in zip(team.route(destinations[sent], *(a[sent] for a in arrays)), arrays, strict=True):
            assert_array_equal(arrived, rows[destinations == team.rank])


@on_ranks(1, 2, 3)
def test_largest_matches_a_sort(team):
    rng = np.random.default_rng(0)
    for spread in (1e-3, 1.0, 100.0):
        for count in (1, 2, 37, 400):
            values = np.concatenate([10 ** rng.uniform(-spread, spread, 380), np.full(20, 1.0), [0.0, -1e200]])
            owners = rng.integers(max(team.size - count % 2, 1), size=len(values))
            threshold, exact = team.largest(values[owners == team.rank], count), np.sort(values)[-count]
            assert exact * (1 - 1e-6) <= threshold <= exact, (spread, count)


@on_ranks(1, 2, 3)
def test_largest_of_too_few_values_admits_every_positive_one(team):
    assert 0 < team.largest(np.array([0.0, 1e-30, 5.0]), 100) <= 1e-30
    assert team.largest(np.empty(0), 3) > 0
