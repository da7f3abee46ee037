"""The cost of direction, of a rectangle of candidates, of the metrics by node, and of two sides.

COLDLINK_DATA=path/to/the/networks python benches/python/kinds.py [SECTION ...]
"""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from runs import SCRATCH, SPARSE, agree, coldlink, in_turn, networks, run_once, run_sections, timed
from sparse_dot_topn import sp_matmul_topn


def directed() -> None:
    """A job with --directed over the same without."""
    for name, path in networks(*SPARSE):
        for job in ("--top=1000", "--per-node=10"):
            for index in ("salton", "ra"):
                rank = ["rank", path, job, "--index", index]
                arcs, links = (run.seconds for run in in_turn([*rank, "--directed"], rank, seconds=1))
                print(
                    f"{name:12} {job:14} {index:6} {arcs:.4f} s / {links:.4f} s = {arcs / links:.2f}",
                    flush=True,
                )


def rectangle() -> None:
    """Ten of 1,000 random targets for 100 random sources, over the whole --per-node job."""
    for _, path in networks("ndwww"):
        nodes = np.random.default_rng(0).permutation(np.unique(np.loadtxt(path, dtype=np.int32)))
        sources, targets = (Path(SCRATCH.name) / name for name in ("sources", "targets"))
        np.savetxt(sources, nodes[:100], "%d")
        np.savetxt(targets, nodes[100:1100], "%d")
        for index in ("ra", "l3"):
            rank = ["rank", path, "--per-node=10", "--index", index]
            part, whole = (
                run.seconds for run in in_turn([*rank, "--nodes", sources, "--targets", targets], rank)
            )
            print(f"ndwww {index} {part:.4f} s / {whole:.4f} s = 1/{whole / part:.0f}", flush=True)


def node_metrics() -> None:
    """One run of node-recall@10 over --per-node=10 on its training graph."""
    train, test = (Path(SCRATCH.name) / name for name in ("train", "test"))
    for name, path in networks(*SPARSE):
        run_once(["split", path, "--train", train, "--test", test])
        for index in ("cn", "salton", "ra", "pa", "l3"):
            evaluate = ["evaluate", train, "--probe-file", test, "--metric=node-recall@10", "--index", index]
            judged, ranked = (
                run.seconds for run in in_turn(evaluate, ["rank", train, "--per-node=10", "--index", index])
            )
            print(f"{name:12} {index:6} {judged:.4f} s / {ranked:.4f} s = {judged / ranked:.2f}", flush=True)


def recommend(ratings: sp.csr_array, peer: str) -> float:
    """The sum of each user's ten best L3 scores."""
    by_user, by_item = (sp.diags_array(ratings.sum(axis) ** -0.5) for axis in (1, 0))
    alike = ratings @ by_item @ ratings.T @ by_user
    if peer == "scipy":
        scores = (alike @ ratings).toarray()
        scores[ratings.nonzero()] = 0
        return float(np.partition(scores, -10, axis=1)[:, -10:].sum(dtype=float))
    # Further columns push the links far below 0, where the threshold drops them.
    left = sp.csr_matrix(sp.hstack([alike, sp.eye_array(ratings.shape[0], dtype=np.float32)]))
    right = sp.csr_matrix(sp.vstack([ratings, np.float32(-1e9) * ratings]))
    return float(
        sp_matmul_topn(left, right, 10, threshold=0.0, n_threads=os.cpu_count()).data.sum(dtype=float)
    )


def two_mode() -> None:
    """Ten films for each user of MovieLens' ml-latest-small."""
    path = Path(os.environ["COLDLINK_DATA"]) / "two-mode/ml-latest-small.ratings.csv"
    ends = [pd.factorize(column)[0] for _, column in pd.read_csv(path).iloc[:, :2].items()]
    ratings, ours = (
        sp.csr_array((np.ones(len(ends[0]), np.float32), ends)),
        coldlink("rank", path, "--per-node=10"),
    )
    for peer in ("scipy", "sparse_dot_topn"):
        theirs, total = timed(partial(recommend, ratings, peer))
        agree(sum(ours.column(2)), total, peer, 1e-4)
        print(f"{peer:16} {theirs:.4f} s / {ours.seconds:.4f} s = {theirs / ours.seconds:.1f}")


if __name__ == "__main__":
    run_sections([directed, rectangle, node_metrics, two_mode])
