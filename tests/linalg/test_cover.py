import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from dist_truss.linalg.cover import cover


@pytest.mark.parametrize("count", [0, 1, 100, 400, 1000, 5000])
def test_it_covers_every_edge_with_nearly_the_fewest_nodes(count):
    """Between two sides, the least cover is as large as the largest matching."""
    edges = np.unique(np.random.default_rng(count).integers(200, size=(count, 2)), axis=0)
    graph = sparse.csr_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(200, 200))
    edges[:, 1] += 200
    taken = cover(edges, 400)
    assert taken[edges].any(axis=1).all()
    assert taken.sum() <= 1.3 * np.sum(maximum_bipartite_matching(graph) >= 0)
