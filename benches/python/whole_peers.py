"""The jobs in which every pair counts, done with BLAS, SciPy and sparse_dot_topn.

Every index here is a product of matrices, so one function gives its factors and the peers differ only
in how they multiply them. Each job returns the sum of its scores, which ties cannot change.
"""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from peers import degrees

PARTNERS = 10
BAND = 512


def factors(matrix: Any, index: str) -> list[Any]:
    links, k = matrix.astype(np.float32), degrees(matrix)
    inverse, root = (sp.diags_array((k**power).astype(np.float32)) for power in (-1, -0.5))
    if index == "salton":
        return [root @ links, links @ root]
    if index == "ra":
        return [links @ inverse, links]
    if index == "l3":
        return [links, root @ links @ root, links]
    return [inverse @ links, inverse + np.float32(0.1) * root @ links @ root, links @ inverse]


def bands(matrix: Any, index: str, peer: str, later_only: bool = False) -> Iterator[tuple[int, Any]]:
    """Each band's first row and its scores: against all nodes, or against those from that row on."""
    first, *middle, last = (
        factor.toarray() if peer == "blas" else sp.csr_array(factor) for factor in factors(matrix, index)
    )
    for row in range(0, matrix.shape[0], BAND):
        scores = first[row : row + BAND]
        for factor in middle:
            scores = scores @ factor
        yield row, scores @ (last[:, row:] if later_only else last)


def without_links(scores: Any, links: Any) -> Any:
    if sp.issparse(scores):
        return scores - scores.multiply(links)
    scores[links.nonzero()] = 0
    return scores


def with_loops(matrix: Any) -> Any:
    return sp.csr_array(matrix + sp.eye_array(matrix.shape[0]), dtype=np.float32)


def per_node(matrix: Any, index: str, peer: str) -> float:
    taken, total = with_loops(matrix), 0.0
    if peer == "sparse_dot_topn":
        from sparse_dot_topn import sp_matmul_topn

        left, *middle, right = factors(matrix, index)
        left = left @ middle[0] if middle else left
        # Further columns push the links far below 0, where the threshold drops them.
        left = sp.hstack([left, sp.eye_array(matrix.shape[0], dtype=np.float32)])
        right = sp.vstack([right, np.float32(-1e9) * taken])
        best = sp_matmul_topn(
            sp.csr_matrix(left), sp.csr_matrix(right), PARTNERS, threshold=0.0, n_threads=os.cpu_count()
        )
        return float(best.data.sum(dtype=float))
    for row, band in bands(matrix, index, peer):
        scores = without_links(band, taken[row : row + BAND])
        if sp.issparse(scores):
            for own in np.split(scores.data, scores.indptr[1:-1]):
                best = own if len(own) <= PARTNERS else np.partition(own, -PARTNERS)[-PARTNERS:]
                total += best.sum(dtype=float)
        else:
            scores.partition(-PARTNERS, axis=1)
            total += scores[:, -PARTNERS:].sum(dtype=float)
    return float(total)


def all_pairs(matrix: Any, index: str, peer: str) -> float:
    taken, parts = with_loops(matrix), []
    for row, band in bands(matrix, index, peer, later_only=True):
        cells = sp.coo_array(without_links(band, taken[row : row + BAND, row:]))
        kept = (cells.row < cells.col) & (cells.data > 0)
        parts.append((cells.row[kept] + row, cells.col[kept] + row, cells.data[kept]))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(-columns[2], kind="stable")
    _sources, _targets, scores = (column[order] for column in columns)
    return float(scores.sum(dtype=float))


def whole_matrix(matrix: Any, index: str, peer: str) -> float:
    scores, total = np.zeros(matrix.shape), 0.0
    for row, band in bands(matrix, index, peer):
        scores[row : row + BAND] = band.toarray() if sp.issparse(band) else band
        total += float(band.sum())
    return total - float(scores.trace())


def long_walks(matrix: Any, index: str, sources: Any) -> float:
    """Ten partners for some sources under katz, srw or rwr, by SciPy's sparse matrix times a dense block."""
    links, k, total = sp.csr_array(matrix, dtype=float), degrees(matrix).astype(float), 0.0
    steps, decay = {"katz": (5, 0.005), "srw": (3, 1.0), "rwr": (20, 0.85)}[index]
    step = decay * (links if index == "katz" else sp.csr_array(links @ sp.diags_array(1 / k)))
    for block in np.array_split(sources, len(sources) // 32):
        first = links[:, block]
        walks = (step @ (decay * first)).toarray()
        sums = walks.copy()
        for _ in range(2, steps):
            walks = step @ walks
            sums += walks
        if index == "rwr":
            sums *= (1 - decay) * (1 / k[block] + 1 / k[:, None])
        sums[first.nonzero()] = sums[block, np.arange(len(block))] = 0
        total += np.partition(sums.T, -PARTNERS, axis=1)[:, -PARTNERS:].sum()
    return float(total / (k.sum() / 2 if index == "srw" else 1))
