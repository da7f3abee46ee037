"""Runs coldlink beside other libraries in one go, checks that the answers agree, and prints ratios.

cargo build --release
pip install -r benches/python/requirements.txt
python benches/python/compare.py [SECTION ...]
"""

import json
import statistics
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
import scipy.sparse as sp
import whole_peers
from runs import (
    SCRATCH,
    SPARSE,
    agree,
    coldlink,
    generated,
    in_turn,
    networks,
    random_graph,
    run_once,
    run_sections,
    timed,
)

WHOLE = ["facebook", "enron", "blogcatalog", "ddi"]


@cache
def fastest_peer(path: Path, index: str, slow_ones_too: bool = False) -> tuple[float, str]:
    """Peers that would take minutes, or more memory than a laptop has, are left out."""
    matrix = peers.load(path)
    nodes, wedges = matrix.shape[0], float((peers.degrees(matrix) ** 2).sum())
    able = {
        peers.scipy: wedges < 3e9,
        peers.graphblas: wedges < 3e9 and index != "l3",
        peers.blas: nodes < 20_000 and nodes**3 < 5000 * wedges and index != "l3",
        peers.networkit: slow_ones_too and wedges < 1e8,
        peers.networkx: slow_ones_too and nodes < 5000 and wedges < 1e8,
    }
    expected, times = sum(run_once(["rank", path, "--index", index, "--top", peers.TOP]).column(2)), {}
    for peer in filter(able.__getitem__, able):
        times[peer.__name__], scores = timed(peer(matrix, index))
        agree(expected, scores.sum(dtype=float), f"{peer.__name__} on {path.name}")
    print(
        f"    peers on {path.name}, {index}: "
        + ", ".join(f"{name} {seconds:.3f} s" for name, seconds in times.items())
    )
    return min((seconds, name) for name, seconds in times.items())


def against_peer(name: str, path: Path, index: str, *words: object) -> float:
    command = ["rank", path, "--index", index, *words]
    (theirs, peer), ours = fastest_peer(path, index), coldlink(*command)
    # A short job can fall wholly into a busy spell, so both sides go again, in turns.
    if theirs < 1:
        work = getattr(peers, peer)(peers.load(path), index)
        for _ in range(3):
            theirs = min(theirs, timed(work)[0])
            ours = min(ours, coldlink(*command), key=lambda run: run.seconds)
    print(
        f"{name:12} {index:4} {ours.seconds:8.4f} s {ours.megabytes:5.0f} MB "
        f" {ours.timings['backend']:11} {theirs / ours.seconds:6.1f} times {peer}"
    )
    return theirs / ours.seconds


def top() -> None:
    """The top 1,000 against the fastest peer."""
    ratios = [
        against_peer(*network, index, "--top=1000")
        for network in networks(*SPARSE)
        for index in ("lhn", "ra")
    ]
    if ratios:
        print(f"geometric mean {statistics.geometric_mean(ratios):.0f}")
    for network in networks("ddi", "dense"):
        for index in ("lhn", "ra"):
            against_peer(*network, index, "--top=1000")


def against_whole(job: str, name: str, path: Path, index: str) -> float:
    """One job in which every pair counts. Peers that would take minutes are left out."""
    matrix, output = peers.load(path), Path(SCRATCH.name) / "result"
    nodes, wedges = matrix.shape[0], float((peers.degrees(matrix) ** 2).sum())
    three_steps = index in ("l3", "cold")
    able = {
        "blas": nodes < 20_000 and nodes**3 < (50_000 if three_steps else 5000) * wedges,
        "scipy": wedges < (1e8 if three_steps else 1e9),
        "sparse_dot_topn": job == "per_node" and wedges < (1e8 if three_steps else 3e9),
    }
    words = {
        "per_node": ["rank", "--per-node=10"],
        "all_pairs": ["rank", "--all"],
        "whole_matrix": ["matrix"],
    }
    ours = coldlink(*words[job], path, "--index", index, "-o", output)
    if job == "whole_matrix":
        expected = np.load(output, mmap_mode="r").sum()
    else:
        expected = pd.read_csv(output, sep="\t", usecols=["score"])["score"].sum()
    output.unlink()
    times = {}
    for peer in filter(able.__getitem__, able):
        times[peer], total = timed(partial(getattr(whole_peers, job), matrix, index, peer))
        agree(expected, total, f"{peer} on {name}", 1e-4)
    theirs, peer = min((seconds, peer) for peer, seconds in times.items())
    print(
        f"{name:12} {index:6} {ours.seconds:8.4f} s {ours.megabytes:5.0f} MB "
        f"{theirs / ours.seconds:6.1f} times {peer}",
        flush=True,
    )
    return theirs / ours.seconds


def per_node() -> None:
    """Ten partners for each node, against the fastest peer at the same job."""
    for indices in (["salton", "ra"], ["l3", "cold"]):
        ratios = [
            against_whole("per_node", *network, index) for network in networks(*WHOLE) for index in indices
        ]
        if ratios:
            print(f"geometric mean {statistics.geometric_mean(ratios):.1f}")


def long_walks() -> None:
    """Ten partners under katz, srw and rwr for about 2,000 nodes, on one thread, against SciPy's products."""
    for name, path in networks("facebook", "enron"):
        links, nodes = peers.load(path), Path(SCRATCH.name) / "nodes.txt"
        sources = np.arange(0, links.shape[0], links.shape[0] // 2000)
        nodes.write_text("".join(f"{node}\n" for node in sources))
        for index in ("katz", "srw", "rwr"):
            ours = coldlink("rank", path, "--index", index, "--per-node=10", "--nodes", nodes, "--threads=1")
            seconds, total = timed(partial(whole_peers.long_walks, links, index, sources))
            agree(sum(ours.column(2)), total, f"{index} on {name}", 1e-9)
            print(f"{name:9} {index:5} {seconds:.3f} s / {ours.seconds:.3f} s = {seconds / ours.seconds:.1f}")


def all_pairs() -> None:
    """Every pair that scores above 0, in order."""
    for network in networks(*WHOLE):
        for index in ("salton", "ra"):
            against_whole("all_pairs", *network, index)


def matrix() -> None:
    """The whole matrix. That of enron would take 11 GB."""
    for network in networks("facebook", "blogcatalog", "ddi"):
        for index in ("salton", "ra", "cold"):
            against_whole("whole_matrix", *network, index)


def l3() -> None:
    """The top 1,000 under L3 against a banded triple product."""
    for network in networks("facebook", "enron"):
        against_peer(*network, "l3", "--top=1000")


def graph_libraries() -> None:
    """NetworKit and NetworkX, which have only RA, and take a while."""
    for name, path in networks("facebook"):
        fastest_peer(path, "ra", slow_ones_too=True)
        against_peer(name, path, "ra", "--top=1000")


def kernels() -> None:
    """The popcount kernels, and whole engines on "dense", against the register-only ceiling."""
    for _, path in networks("dense"):
        for index in ("lhn", "ra"):
            words = ["bench", path, "--index", index, "--backend=cpu", "--format=json"]
            for row in json.loads(run_once(words).output):
                if row["ceiling-share"] is not None:
                    print(
                        f"{index:4} {row['engine']:20} {row['rate'] / 1e9:6.0f}e9 bit-pairs/s, "
                        f"{row['ceiling-share']:.2f} of the ceiling"
                    )


def threads() -> None:
    """Two threads against one."""
    for name, path in networks("dense", "power-law", "blogcatalog", "ndwww"):
        for job in ("--top=1000", "--per-node=10")[: 2 if name in SPARSE else 1]:
            one, two = (
                run.seconds for run in in_turn(*(["rank", path, job, "--threads", count] for count in (1, 2)))
            )
            print(f"{name:12} {job:14} {one:.4f} s / {two:.4f} s = {one / two:.2f}")


def planner() -> None:
    """--backend cpu against the better engine."""
    for nodes, density in [
        (40_000, 1e-4),
        (20_000, 1e-3),
        (8192, 0.005),
        (8192, 0.01),
        (8192, 0.02),
        (8192, 0.05),
        (4096, 0.2),
        (4096, 0.5),
    ]:
        for index in ("lhn", "ra"):
            rank = ["rank", random_graph(nodes, density), "--top=1000", "--index", index, "--backend"]
            runs = in_turn(*([*rank, backend] for backend in ("cpu", "cpu-dense", "cpu-sparse")))
            picked, dense, sparse = (run.seconds for run in runs)
            print(
                f"{nodes:6} nodes {density:7.2%} {index:4} dense {dense:.4f} s, sparse {sparse:.4f} s; "
                f"cpu takes {picked / min(dense, sparse):.2f} of the better"
            )


def scale() -> None:
    """Power-law networks of 10 and 100 million links."""
    for nodes in (10**6, 10**7):
        path = generated("ba", nodes, 10 * nodes)
        run = coldlink("rank", path, "--top=1000")
        wedges = float((np.bincount(np.loadtxt(path, dtype=np.int32).ravel()) ** 2).sum()) / 2
        print(
            f"{nodes} nodes, {wedges:.3g} wedges: read {run.timings['read_s']:.2f} s, "
            f"compute {run.seconds:.2f} s, {run.megabytes:.0f} MB"
        )


def reading() -> None:
    """An integer edge list against numpy.loadtxt and a SciPy CSR build."""
    for links in (2_500_000, 10**7):
        path = generated("er", links // 10, links)
        ours = coldlink("rank", path, "--index=pa", "--top=1", phase="read_s")
        theirs, _ = timed(partial(peers.load, path))
        seconds = ours.timings["read_s"]
        print(
            f"{links} links: {seconds:.3f} s, {theirs / seconds:.1f} times as fast, "
            f"{ours.megabytes * 1e6 / links:.0f} bytes a link"
        )


def evaluation() -> None:
    """Exact AUCs against dense matrices, and against a peer's single ranking."""
    for _, path in networks("polblogs"):
        files = [Path(SCRATCH.name) / name for name in ("train", "test")]
        coldlink("split", path, "--giant", "--train", files[0], "--test", files[1])
        train, test = (
            np.loadtxt(file, dtype=str, delimiter="\t", comments=None, skiprows=1) for file in files
        )
        labels, numbers = np.unique(np.concatenate([train, test]), return_inverse=True)
        upper = sp.csr_array((np.ones(len(train)), numbers[: len(train)].T), shape=(len(labels),) * 2)
        theirs, aucs = timed(partial(peers.dense_aucs, upper + upper.T, np.sort(numbers[len(train) :])))
        agree(coldlink("evaluate", path, "--giant", "--runs=1").column(3), aucs, "the AUCs")
        jobs = [
            ["evaluate"],
            ["evaluate", "--index", ",".join(f"lambda={tenths / 10}" for tenths in range(-40, 41))],
        ]
        ten, sweep = (run.seconds for run in in_turn(*([*job, path, "--giant"] for job in jobs)))
        print(
            f"polblogs, 100 runs of the ten: {ten:.2f} s, {100 * theirs / ten:.0f} times as "
            f"fast as 100 dense runs of {theirs:.2f} s"
        )
        print(f"polblogs, 100 sweeps of 81 λ: {sweep:.2f} s, {sweep / ten:.1f} times the ten")
    for _, path in networks("ndwww"):
        theirs, ours = (
            min(fastest_peer(path, index)[0] for index in ("lhn", "ra")),
            coldlink("evaluate", path, "--runs=1"),
        )
        print(
            f"ndwww, one run of the ten: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB, "
            f"{ours.seconds / theirs:.2f} of a peer's top 1,000"
        )


def shards() -> None:
    """The slowest of eight shards against their mean."""
    for _, path in networks("ndwww"):
        for job in ("--top=1000", "--per-node=10"):
            runs = in_turn(*(["rank", path, job, f"--shard={number}/8"] for number in range(1, 9)))
            times = [run.seconds for run in runs]
            print(
                f"ndwww {job:14} {max(times):.4f} s / {statistics.mean(times):.4f} s "
                f"= {max(times) / statistics.mean(times):.2f}"
            )


if __name__ == "__main__":
    run_sections(
        [
            top,
            per_node,
            long_walks,
            all_pairs,
            matrix,
            l3,
            kernels,
            threads,
            planner,
            reading,
            evaluation,
            shards,
            graph_libraries,
            scale,
        ]
    )
