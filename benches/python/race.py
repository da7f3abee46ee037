"""Races this build against another, such as that of the last release, and checks that their bytes agree.

    cargo build --release
    COLDLINK_BEFORE=path/to/the/other/coldlink python benches/python/race.py [SECTION ...]

Each ratio is the other build's time over this one's. The two take turns, and the fastest run of each counts.
"""

import hashlib
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

from runs import COLDLINK, SCRATCH, SPARSE, generated, networks, run_sections

#: A job is repeated until both builds together have taken so many seconds.
PATIENCE = 2.5


def once(binary: object, words: list[str], whole_process: bool) -> tuple[float, str]:
    """The seconds of a run, and a digest of its result."""
    output = Path(SCRATCH.name) / "result"
    started = time.perf_counter()
    done = subprocess.run(
        [str(binary), *words, "-o", output, "--timings", "-q"], capture_output=True, check=True
    )
    seconds = time.perf_counter() - started
    with output.open("rb") as file:
        digest = hashlib.file_digest(file, "sha1").hexdigest()
    output.unlink()
    return seconds if whole_process else json.loads(done.stderr.splitlines()[-1])["compute_s"], digest


def race(job: str, names: list[str], indices: list[str], whole_process: bool = False) -> None:
    for name, path in networks(*names):
        for index in indices:
            words, started = [*job.split(), str(path), "--index", index], time.perf_counter()
            turns: list[list[tuple[float, str]]] = []
            while not turns or time.perf_counter() - started < PATIENCE:
                turns.append(
                    [
                        once(binary, words, whole_process)
                        for binary in (os.environ["COLDLINK_BEFORE"], COLDLINK)
                    ]
                )
            (before, expected), (now, found) = (min(runs) for runs in zip(*turns, strict=True))
            if found != expected:
                sys.exit(f"{job} on {name} under {index}: the results differ")
            print(
                f"{job:22} {name:12} {index:7} {before:8.4f} s / {now:8.4f} s = {before / now:5.2f}",
                flush=True,
            )


def pruned() -> None:
    """The jobs that pruning wins, in compute_s."""
    race("rank --top=1000", [*SPARSE, "ddi"], ["lhn", "ra"])
    race("rank --per-node=10", [*SPARSE, "ddi"], ["lhn", "ra"])
    race("evaluate --runs=5", ["facebook"], ["cn,salton,jaccard,pa,aa,ra"])


def three_steps() -> None:
    """Rankings and evaluations under l3 and cold, in compute_s."""
    race("rank --top=1000", ["blogcatalog", "ddi"], ["l3", "cold"])
    race("evaluate --runs=1", ["enron", "ddi"], ["cold"])


def long_top() -> None:
    """The top million, in compute_s."""
    race("rank --top=1000000", ["facebook", "enron", "blogcatalog", "ddi"], ["salton", "ra"])


def processes() -> None:
    """Whole processes, with reading and writing."""
    race("rank --all", ["facebook", "ddi"], ["salton", "ra"], whole_process=True)
    race("matrix", ["blogcatalog", "ddi"], ["salton", "ra"], whole_process=True)
    race("rank --top=1000", SPARSE, ["ra"], whole_process=True)


def in_cpu_seconds(job: str, name: str, path: Path) -> float:
    """One whole process of each build on one thread. The bytes of `learned` may differ."""
    runs = []
    for binary in (os.environ["COLDLINK_BEFORE"], COLDLINK):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        _, digest = once(binary, [*job.split(), str(path), "--threads=1", "--backend=cpu"], True)
        runs.append((sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, digest))
    (theirs, expected), (ours, found) = runs
    if found != expected and "learned" not in job:
        sys.exit(f"{job} on {name}: the results differ")
    print(f"{job:46} {name:12} {theirs:7.2f} s / {ours:7.2f} s = {theirs / ours:5.2f}", flush=True)
    return float(theirs / ours)


def waiting() -> None:
    """The jobs that people wait for, in CPU seconds. It takes a quarter of an hour."""
    sparse = [*networks("enron", "ndwww"), ("clustered", generated("clustered", 10**5, 10**6))]
    for index in ("cold", "l3"):
        for job in (f"rank --index={index} --top=1000", f"rank --index={index} --per-node=10"):
            ratios = [in_cpu_seconds(job, *network) for network in sparse]
            print(f"geometric mean {statistics.geometric_mean(ratios):.1f}")
        for network in networks("facebook", "blogcatalog", "ddi"):
            in_cpu_seconds(job, *network)
    in_cpu_seconds("rank --index=l3 --two-mode --per-node=10", "ba", generated("ba", 10**5, 5 * 10**5))


def dense() -> None:
    """Large dense networks, in CPU seconds."""
    in_cpu_seconds("rank --index=salton --per-node=10", "er", generated("er", 40_000, 16 * 10**6))
    for network in networks("dense"):
        for index in ("lhn", "ra"):
            in_cpu_seconds(f"evaluate --index={index} --runs=1", *network)


def learned() -> None:
    """Ten partners for each node under learned, with its fitting, in CPU seconds."""
    for network in networks("enron", "blogcatalog"):
        in_cpu_seconds("rank --index=learned --per-node=10", *network)


if __name__ == "__main__":
    run_sections([pruned, three_steps, long_top, processes, waiting, dense, learned])
