"""Runs coldlink beside other libraries in one go, checks that the answers agree, and prints ratios.

    cargo build --release
    pip install -r benches/requirements.txt
    python benches/compare.py [SECTION ...]

COLDLINK_DATA names the directory of the published networks (see docs/performance.md); without it only
generated ones are timed. COLDLINK names another binary. Peak memory needs GNU time.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import scipy.sparse as sp

COLDLINK = os.environ.get("COLDLINK", Path(__file__).parents[1] / "target" / "release" / "coldlink")
SCRATCH = tempfile.TemporaryDirectory()
SPARSE = ["facebook", "blogcatalog", "enron", "ndwww"]


@dataclass
class Run:
    timings: dict[str, Any]
    megabytes: float
    output: str

    @property
    def seconds(self) -> float:
        return float(self.timings["compute_s"])

    def column(self, place: int) -> list[float]:
        return [float(row.split("\t")[place]) for row in self.output.splitlines()[1:]]


def run_once(words: Sequence[object]) -> Run:
    measure = ["time", "-f", "%M"] if shutil.which("time") and sys.platform == "linux" else []
    command = [*measure, str(COLDLINK), *map(str, words), "--timings", "-q"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    lines = done.stderr.splitlines()
    megabytes = int(lines.pop()) * 1024 / 1e6 if measure else float("nan")
    return Run(json.loads(lines[-1]), megabytes, done.stdout)


def in_turn(*commands: Sequence[object], phase: str = "compute_s") -> list[Run]:
    """Each command's fastest run. They take turns, so that a busy spell slows them all."""
    runs: list[list[Run]] = [[] for _ in commands]
    for turn in range(40):
        for words, own in zip(commands, runs, strict=True):
            if turn < 1 or sum(run.timings["read_s"] + run.seconds for run in own) < 4:
                own.append(run_once(words))
    return [min(own, key=lambda run: run.timings[phase]) for own in runs]


def coldlink(*words: object, phase: str = "compute_s") -> Run:
    return in_turn(words, phase=phase)[0]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < 15 and sum(times) < 2.5:
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), result


@cache
def generated(model: str, nodes: int, links: int) -> Path:
    """A generated network as a bare list of integer pairs."""
    path = Path(SCRATCH.name) / f"{model}-{nodes}-{links}.txt"
    words = [str(COLDLINK), "generate", model, f"--nodes={nodes}", f"--links={links}"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process, path.open("wb") as file:
        assert process.stdout
        process.stdout.readline()
        shutil.copyfileobj(process.stdout, file)
    return path


def random_graph(nodes: int, density: float) -> Path:
    return generated("er", nodes, round(density * nodes * (nodes - 1) / 2))


def networks(*names: str) -> Iterator[tuple[str, Path]]:
    for name in names:
        if name == "dense":
            yield name, random_graph(16384, 0.05)
        elif name == "power-law":
            yield name, generated("ba", 10**6, 10**7)
        elif "COLDLINK_DATA" in os.environ:
            yield (
                name,
                Path(os.environ["COLDLINK_DATA"])
                / ("paper/polblogs.gml" if name == "polblogs" else f"bench/{name}.txt.gz"),
            )
        else:
            print(f"SKIPPED {name}: COLDLINK_DATA is not set")


def agree(ours: Any, theirs: Any, what: str) -> None:
    if not np.allclose(ours, theirs, rtol=1e-5, atol=0):
        sys.exit(f"{what}: coldlink gives {ours}, and the peer {theirs}")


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


def per_node() -> None:
    """Ten partners for each node, against the fastest peer's top 1,000."""
    for network in networks(*SPARSE):
        for index in ("lhn", "ra"):
            against_peer(*network, index, "--per-node=10")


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


def main(names: list[str]) -> None:
    sections = {
        section.__name__: section
        for section in (
            top,
            per_node,
            l3,
            kernels,
            threads,
            planner,
            reading,
            evaluation,
            shards,
            graph_libraries,
            scale,
        )
    }
    if not sections.keys() >= set(names):
        sys.exit(f"the sections are: {' '.join(sections)}")
    for name in names or sections:
        print(f"\n== {name}: {sections[name].__doc__}", flush=True)
        sections[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
