"""The same jobs with other libraries, written as a practised user of each would.

Each function does its set-up and returns the work that is timed. A ranking's work returns its best
scores, whose sum does not depend on how ties are broken.
"""

import heapq
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

TOP = 1000

Scores = NDArray[Any]
Work = Callable[[], Scores]


def load(path: Path) -> Any:
    """The adjacency matrix of a list of integer pairs that names each link once."""
    ends = np.loadtxt(path, dtype=np.int32)
    rows, columns = ends.T.ravel(), ends.T[::-1].ravel()
    return sp.csr_array((np.ones(len(rows)), (rows, columns)))


def degrees(matrix: Any) -> Scores:
    return np.asarray(np.maximum(np.diff(matrix.indptr), 1), dtype=float)


def best_of_bands(nodes: int, height: int, band: Callable[[slice, Any], Scores]) -> Scores:
    """Gathers the best scores from bands of rows, each of which is told the running cut."""
    best = np.zeros(TOP, dtype=np.float32)
    for first in range(0, nodes, height):
        best = np.concatenate([best, band(slice(first, min(first + height, nodes)), best[0])])
        best.partition(len(best) - TOP)
        best = best[-TOP:]
    return best


def blas(matrix: Any, index: str) -> Work:
    dense, inverse = matrix.astype(np.float32).toarray(), (1 / degrees(matrix)).astype(np.float32)

    def band(rows: slice, cut: Any) -> Scores:
        later = slice(rows.start, None)
        scores = (dense[rows] * inverse if index == "ra" else dense[rows]) @ dense[later].T
        if index == "lhn":
            scores *= inverse[rows, None]
            scores *= inverse[later]
        square = scores[:, : len(scores)]
        square[:] = np.triu(square, 1)
        return np.asarray(scores[(scores > cut) & (dense[rows, later] == 0)])

    return lambda: best_of_bands(len(inverse), 512, band)


def scipy(matrix: Any, index: str) -> Work:
    inverse = 1 / degrees(matrix)

    def work() -> Scores:
        left = (
            matrix
            if index == "lhn"
            else matrix @ sp.diags_array(inverse if index == "ra" else np.sqrt(inverse))
        )

        def band(rows: slice, cut: Any) -> Scores:
            walks = left[rows] @ left if index == "l3" else left[rows]
            cells = (walks @ matrix[:, rows.start :]).tocoo()
            scores = cells.data
            if index == "lhn":
                scores = scores * inverse[rows][cells.row] * inverse[rows.start :][cells.col]
            kept = np.flatnonzero((scores > cut) & (cells.row < cells.col))
            linked = matrix[cells.row[kept] + rows.start, cells.col[kept] + rows.start] if len(kept) else kept
            return np.asarray(scores[kept[linked == 0]])

        return best_of_bands(len(inverse), 2048, band)

    return work


def graphblas(matrix: Any, index: str) -> Work:
    import graphblas as gb

    adjacency, inverse = gb.io.from_scipy_sparse(matrix), gb.Vector.from_dense(1 / degrees(matrix)).diag()

    def band(rows: slice, cut: Any) -> Scores:
        later = slice(rows.start, None)
        left, right, links = (
            adjacency[part].new() for part in [(rows, slice(None)), (slice(None), later), (rows, later)]
        )
        product = (
            gb.semiring.plus_first((left @ inverse).new() @ right)
            if index == "ra"
            else gb.semiring.plus_pair(left @ right)
        )
        scores = product.new(mask=~links.S).select("triu", 1).new()
        if index == "lhn":
            scores = ((inverse[rows, rows].new() @ scores).new() @ inverse[later, later].new()).new()
        return np.asarray(
            scores.select(">", float(cut)).new().to_coo(rows=False, columns=False, sort=False)[2]
        )

    return lambda: best_of_bands(matrix.shape[0], 4096, band)


def networkit(matrix: Any, _index: str) -> Work:
    import networkit as nk

    graph = nk.Graph(matrix.shape[0])
    for x, y in zip(*(ends.tolist() for ends in sp.triu(matrix).nonzero()), strict=True):
        graph.addEdge(x, y)

    def work() -> Scores:
        candidates = nk.linkprediction.MissingLinksFinder(graph).findAtDistance(2)
        rows = nk.linkprediction.ResourceAllocationIndex(graph).runOn(candidates)
        return np.array(heapq.nlargest(TOP, (row[1] for row in rows)))

    return work


def networkx(matrix: Any, _index: str) -> Work:
    import networkx as nx

    graph = nx.from_scipy_sparse_array(matrix)
    return lambda: np.array(heapq.nlargest(TOP, (row[2] for row in nx.resource_allocation_index(graph))))


def dense_aucs(train: Any, probe: NDArray[Any]) -> Scores:
    """The exact AUC of the ten indices on one split, with dense matrices."""
    linked = train.toarray()
    k = linked.sum(axis=1)
    x, y = np.nonzero(np.triu(linked == 0, 1))
    held = np.zeros(linked.shape, dtype=bool)
    held[probe[:, 0], probe[:, 1]] = True
    positive, kx, ky = held[x, y], np.maximum(k[x], 1), np.maximum(k[y], 1)
    cn, aa, ra = (
        ((linked * weights) @ linked)[x, y]
        for weights in [1, 1 / np.log(np.maximum(k, 2)), 1 / np.maximum(k, 1)]
    )
    divisors = [
        1,
        np.sqrt(kx * ky),
        np.maximum(kx + ky - cn, 1),
        (kx + ky) / 2,
        np.minimum(kx, ky),
        np.maximum(kx, ky),
        kx * ky,
    ]
    aucs = []
    for scores in [*(cn / divisor for divisor in divisors), k[x] * k[y], aa, ra]:
        rounded = scores.round(11)
        negatives, positives = np.sort(rounded[~positive]), rounded[positive]
        wins = np.searchsorted(negatives, positives, "left") + np.searchsorted(negatives, positives, "right")
        aucs.append(wins.mean() / 2 / len(negatives))
    return np.array(aucs)
