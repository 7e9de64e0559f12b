import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import splu

from dist_truss.linalg.cholesky import Blocks, factorize
from dist_truss.linalg.symbolic import analyse
from dist_truss.linalg.triangular import backward, forward
from dist_truss.parallel.kernels import count


def random_edges(rng, nodes, density, kept):
    edges = np.argwhere(np.triu(rng.random((nodes, nodes)) < density, 1) & ~np.outer(kept, kept))
    return np.ascontiguousarray(rng.permutation(rng.permuted(edges, axis=1)))


def dense(pairs, values, nodes):
    block = values.shape[1]
    matrix = np.zeros((nodes, block, nodes, block))
    for (row, column), value in zip(pairs, values, strict=True):
        matrix[row, :, column] += value
        if row != column:
            matrix[column, :, row] += value.T
    return matrix.reshape(nodes * block, nodes * block)


def random_blocks(rng, edges, kept, block):
    """Diagonally dominant on the nodes that are eliminated."""
    links, inner = rng.uniform(-1, 1, (len(edges), block, block)), np.flatnonzero(~kept)
    degrees = np.bincount(edges.reshape(-1), minlength=len(kept))[inner]
    noise = rng.uniform(-0.5, 0.5, (len(inner), block, block))
    diagonal = noise + noise.transpose(0, 2, 1) + block * (degrees[:, None, None] + 1.5) * np.eye(block)
    return Blocks(np.concatenate([np.column_stack([inner, inner]), edges]), np.concatenate([diagonal, links]))


def factor_of(block, pattern, blocks):
    panels = np.full(pattern.offsets[-1] * block**2, np.nan)
    return panels, *factorize(count(block), pattern, blocks, panels)


@pytest.mark.parametrize("block", [2, 3, 6])
@pytest.mark.parametrize("shared", [0, 0.25], ids=["whole", "schur"])
@pytest.mark.parametrize(
    ("nodes", "density"),
    [(1, 0), (9, 0), (4, 1), (60, 0.03), (90, 0.1), (50, 1)],
    ids=["one node", "no edges", "small front", "forest", "mixed fronts", "large front"],
)
def test_factor_and_substitutions_match_a_dense_solve(block, shared, nodes, density):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        inner = nodes - int(shared * nodes)
        kept, cut = np.arange(nodes) >= inner, inner * block
        edges = random_edges(rng, nodes, density, kept)
        blocks, pattern = random_blocks(rng, edges, kept, block), analyse(edges, kept, seed * len(edges) // 4)
        assert_array_equal(np.sort(pattern.positions), np.arange(nodes))
        assert_array_equal(pattern.positions[kept], np.flatnonzero(kept))
        panels, done, pairs, values = factor_of(block, pattern, blocks)
        assert done

        matrix, loads = dense(*blocks, nodes), rng.normal(size=nodes * block)
        carried = np.linalg.solve(matrix[:cut, :cut], matrix[:cut, cut:])
        assert_allclose(dense(pairs, values, nodes - inner), -matrix[cut:, :cut] @ carried, atol=1e-12)

        places = (pattern.positions[:, None] * block + np.arange(block)).reshape(-1)
        vector, scratch = np.empty_like(loads), np.full_like(loads, np.nan)
        vector[places] = loads
        forward(count(block), pattern, panels, vector, scratch)
        assert_allclose(vector[cut:], loads[cut:] - carried.T @ loads[:cut], atol=1e-12)
        vector[cut:] = interface = rng.normal(size=len(loads) - cut)
        backward(count(block), pattern, panels, vector, scratch)
        expected = np.linalg.solve(matrix[:cut, :cut], loads[:cut]) - carried @ interface
        assert_allclose(vector[places], np.concatenate([expected, interface]), atol=1e-12)


@pytest.mark.parametrize("nodes", [3, 50], ids=["small front", "large front"])
def test_an_indefinite_matrix_is_reported(nodes):
    rng, kept = np.random.default_rng(0), np.zeros(nodes, bool)
    edges = random_edges(rng, nodes, 1, kept)
    blocks = random_blocks(rng, edges, kept, 2)
    blocks.values[1, 1, 1] = -1
    assert not factor_of(2, analyse(edges, kept), blocks)[1]


def fill(matrix, ordering):
    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True}).L.nnz


@pytest.mark.parametrize("share", [1.0, 0.4])
@pytest.mark.parametrize("grid", [(50, 30), (12, 9, 8)])
def test_fill_is_comparable_to_multiple_minimum_degree(grid, share):
    graph = sparse.identity(1)
    for side in grid:
        graph = sparse.kron(graph, sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(side, side)), format="csr")
    edges, nodes = np.column_stack(sparse.triu(graph, 1).nonzero()).astype(np.int64), graph.shape[0]
    edges = edges[np.random.default_rng(0).random(len(edges)) < share]
    half = sparse.csr_matrix((np.full(len(edges), -1.0), edges.T), shape=graph.shape)
    matrix = half + half.T + 27 * sparse.identity(nodes)
    pattern = analyse(edges, np.zeros(nodes, bool))
    order = np.argsort(pattern.positions)
    ours = fill(matrix[order][:, order], "NATURAL")
    assert ours <= 1.2 * fill(matrix, "MMD_AT_PLUS_A")
    assert ours <= pattern.work()[0] <= 1.3 * ours
